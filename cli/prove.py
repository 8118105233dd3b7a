from dataclasses import asdict

import click

from isoline.cli import _options as options
from isoline.codegen.design import load_design
from isoline.proving import TIMEOUT_S, prove


@click.command()
@options.design_option
@options.device_options
@options.arithmetic_option
@options.fs_option
@options.gain_option
@options.input_bits_option
@click.option("--multi-lead", is_flag=True, help="Include the functions for leads that share beats.")
@click.option(
    "--timeout", type=float, default=TIMEOUT_S, show_default=True, help="The seconds that Frama-C may take."
)
@options.json_option
def command(
    design: options.DesignArgument,
    arithmetic: str | None,
    fs: float | None,
    gain: float | None,
    input_bits: int | None,
    multi_lead: bool,
    timeout: float,
    as_json: bool,
) -> None:
    """Run Frama-C on the generated C, for every input sequence and with 16- and 32-bit int.

    Names each fault that it cannot rule out, by stage and by its line in the files that `generate` writes
    with the same options. Such an alarm may be false. Exits with 1 if one remains.
    """
    chosen = load_design(design, sample_rate_hz=fs, gain=gain, arithmetic=arithmetic, input_bits=input_bits)
    chosen = chosen.replace({"multi_lead": multi_lead or chosen.multi_lead})
    click.echo(f"Analysing {chosen.describe()}. This can take some minutes.", err=True)
    proof = prove(chosen, timeout_s=timeout)
    if as_json:
        options.print_json(
            {
                "design": chosen.name,
                "design_hash": f"{chosen.design_hash:08X}",
                "passed": proof.passed,
                "unproved_memory": proof.unproved_memory,
                "unproved_overflow": proof.unproved_overflow,
                "prover": proof.prover,
                "functions": proof.functions,
                "alarms": list(map(asdict, proof.alarms)),
                "not_covered": proof.not_covered,
            }
        )
    else:
        click.echo(proof)
    if not proof.passed:
        raise click.ClickException(
            f"{proof.unproved_memory} memory and {proof.unproved_overflow} overflow alarms remain"
        )
