from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from isoline.cli._options import (
    DesignArgument,
    arithmetic_option,
    design_option,
    device_options,
    input_bits_option,
    json_option,
    print_json,
    progress_to,
    report_option,
    toolchain_option,
)
from isoline.cli._record_options import leads_options, load_leads
from isoline.codegen.design import load_design
from isoline.cost.cortex import CORTEX_TARGETS
from isoline.cost.measurement import Measurement, design_to_measure
from isoline.measuring import measure, measure_cortex, measure_logic
from isoline.records.staging import check_outputs
from isoline.reports.cost import as_report, as_text
from isoline.reports.logic import logic_as_report, logic_as_text


@click.command()
@click.argument("record", required=False)
@design_option
@device_options
@arithmetic_option
@input_bits_option
@click.option(
    "--target",
    type=click.Choice(["msp430", *CORTEX_TARGETS, "verilog"], case_sensitive=False),
    default="msp430",
    show_default=True,
    help="The processor. A Cortex-M is emulated by Unicorn, from the `arm` extra. "
    "`verilog` is the design as logic, synthesised by Yosys.",
)
@toolchain_option
@leads_options
@click.option(
    "--hot",
    type=click.IntRange(min=0),
    default=5,
    show_default=True,
    metavar="N",
    help="List the N costliest lines of the generated C.",
)
@json_option
@report_option
def command(
    record: str | None,
    design: DesignArgument,
    arithmetic: str | None,
    input_bits: int | None,
    target: str,
    toolchain: str,
    lead: tuple[str, ...],
    timing_lead: str | None,
    fs: float | None,
    gain: float | None,
    unit: str | None,
    hot: int,
    as_json: bool,
    report: Path | None,
) -> None:
    """Count cycles and memory on the virtual board, and estimate the current.

    RECORD is a synthetic ECG by default. Exits with 1 if a budget of the design is exceeded. A preset's
    budgets apply only to one lead, with its own settings and stages; those that a design file sets always
    apply. For a Cortex-M it counts instructions, and exits with 1 if an output differs from the model.
    For Verilog it counts cells, and RECORD gives only the sample rate.
    """
    if target == "verilog" and toolchain != "auto":
        raise click.UsageError("--toolchain is for the C, and not for --target verilog")
    if target != "msp430" and toolchain == "gcc":
        raise click.UsageError(f"--toolchain gcc is the MSP430's; {target} is built with clang")
    leads = load_leads(
        record, lead, timing_lead, fs, gain, unit, default_fs=load_design(design).sample_rate_hz
    )
    recording = leads.timing
    settings = {
        "sample_rate_hz": recording.fs,
        "gain": gain,
        "arithmetic": arithmetic,
        "input_bits": input_bits,
    }
    chosen = design_to_measure(design, len(leads.recordings), **settings)
    if report:
        check_outputs([report], [*recording.files, Path(design)])
    if target == "verilog":
        if len(leads.recordings) > 1:
            raise ValueError(f"logic takes one lead, and --lead names {len(leads.recordings)}")
        cells = measure_logic(chosen)
        if as_json:
            print_json(cells.to_dict())
        else:
            click.echo(logic_as_text(cells))
        if report:
            logic_as_report(cells).write(report, recording.files)
        return
    with tqdm(unit="sample", unit_scale=True, disable=None, leave=False) as bar:
        given = leads.signal_mv, recording.fs, chosen
        options: dict[str, Any] = {"timing_lead": leads.timing_lead, "progress": progress_to(bar)}
        result = (
            measure(*given, toolchain=toolchain, **options)
            if target == "msp430"
            else measure_cortex(*given, target=target, **options)
        )

    if as_json:
        print_json(result.to_dict(hot) if isinstance(result, Measurement) else result.to_dict())
    else:
        click.echo(as_text(result, hot))
    if report:
        as_report(result, Path(recording.name).name, hot).write(report, recording.files)
    if not isinstance(result, Measurement):
        if result.first_mismatch:
            raise click.ClickException(f"the {target} differs from the model at {result.first_mismatch}")
    elif exceeded := [str(budget) for budget in result.budgets if budget.exceeded]:
        raise click.ClickException(f"over budget: {'; '.join(exceeded)}")
