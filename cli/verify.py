import dataclasses

import click
from tqdm import tqdm

from isoline.cli import _options as options
from isoline.cli._record_options import leads_options, load_leads
from isoline.codegen.design import load_design
from isoline.evaluation.labelled import find_records
from isoline.verifying import TARGETS, Verification, verify


@click.command()
@click.argument("records", nargs=-1, metavar="[RECORD]...")
@options.design_option
@options.device_options
@options.arithmetic_option
@options.input_bits_option
@click.option(
    "--target",
    type=click.Choice(TARGETS, case_sensitive=False),
    default="msp430",
    show_default=True,
    help="`verilog` checks the design as logic, in Icarus Verilog or Verilator, instead of the C.",
)
@options.toolchain_option
@click.option("--host-only", is_flag=True, help="Leave out the MSP430 build.")
@leads_options
@options.json_option
def command(
    records: tuple[str, ...],
    design: options.DesignArgument,
    arithmetic: str | None,
    input_bits: int | None,
    target: str,
    toolchain: str,
    host_only: bool,
    lead: tuple[str, ...],
    timing_lead: str | None,
    fs: float | None,
    gain: float | None,
    unit: str | None,
    as_json: bool,
) -> None:
    """Compare the model, the host C and the MSP430 image, stage by stage.

    A folder stands for all its records. With no RECORD the input is a minute of synthetic odd rhythms,
    mishaps and full-scale abuse. Exits with 1 if a single bit differs.
    """
    if target == "verilog" and (host_only or toolchain != "auto"):
        raise click.UsageError("--host-only and --toolchain are for the C, and not for --target verilog")
    chosen = load_design(design, sample_rate_hz=fs, gain=gain, arithmetic=arithmetic, input_bits=input_bits)
    if (len(lead) > 1 or timing_lead) and not records:
        raise ValueError("--lead needs a RECORD; the stress input has one lead")
    results: list[tuple[str, Verification]] = []
    for record in list(find_records(records)) if records else [None]:
        leads = None if record is None else load_leads(record, lead, timing_lead, fs, gain, unit)
        recording = leads.timing if leads else None
        with tqdm(unit="sample", unit_scale=True, disable=None, leave=False) as bar:
            result = verify(
                load_design(chosen, sample_rate_hz=recording.fs if recording else None),
                leads.signal_mv if leads else None,
                toolchain=None if host_only else toolchain,
                progress=options.progress_to(bar),
                timing_lead=leads.timing_lead if leads else 0,
                target=target,
            )
        results.append((recording.name if recording else "synthetic stress input", result))
        if not as_json:
            click.echo(f"{results[-1][0]}: {result.design.describe()}")
            click.echo("\n".join(f"  {check}" for check in result.checks))

    checks = [(name, check) for name, result in results for check in result.checks]
    failed = sum(not check.passed for _, check in checks)
    if as_json:
        options.print_json(
            {
                "passed": not failed,
                "samples": sum(result.checks[0].samples for _, result in results),
                "mismatches": sum(check.mismatches for _, check in checks),
                "checks": [{"record": name, **dataclasses.asdict(check)} for name, check in checks],
            }
        )
    if failed:
        raise click.ClickException(f"{failed} of {len(checks)} builds differ from the model")
