import functools
from collections.abc import Callable
from pathlib import Path

import click

from isoline._connection import is_virtual
from isoline.cli import _options as options
from isoline.cli._board_options import check_seconds, firmware_options, port_option
from isoline.cli._interruption import interruptible_progress
from isoline.cli._record_options import load_record, record_options
from isoline.codegen.design import load_design
from isoline.hostlink.protocol import BAUD_RATE
from isoline.recording import RecordAborted, RecordedEcg, record, record_text
from isoline.records.writers import check_output

_LAUNCHPAD_ONLY = ("compress", "low_power", "feed", "input_bits", "toolchain", "clock_mhz", "unit")


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Ends in .csv, .npy, .edf, .bdf or .hea (WFDB). It grows as samples come; an old one is renamed.",
)
@click.option("--view", is_flag=True, help="Show the ECG live in a browser. -o is then optional.")
@click.option("--seconds", type=float, metavar="N", help="How long to record.  [default: until Ctrl-C]")
@click.option("--compress", is_flag=True, help="Have the board send the samples with its lossless coder.")
@click.option("--low-power", is_flag=True, help="Sample by the 32 kHz crystal, compress, and sleep in LPM3.")
@port_option
@click.option("--text", is_flag=True, help="The device prints numbers, one line for each sample.")
@click.option("--baud", type=int, default=BAUD_RATE, show_default=True, help="The speed of a --text device.")
@click.option(
    "--feed", metavar="RECORD", help="What the virtual board's ADC sees.  [default: a synthetic ECG]"
)
@firmware_options
@record_options
@options.json_option
def command(
    output: Path | None,
    view: bool,
    seconds: float | None,
    compress: bool,
    low_power: bool,
    port: str,
    text: bool,
    baud: int,
    feed: str | None,
    design: options.DesignArgument | Path,
    arithmetic: str | None,
    input_bits: int | None,
    toolchain: str,
    clock_mhz: int,
    lead: str | None,
    fs: float | None,
    gain: float | None,
    unit: str | None,
    as_json: bool,
) -> None:
    """Record or watch the cleaned ECG of a LaunchPad, or of any device that prints its samples.

    A real LaunchPad reads its pin P9.2, and must have been flashed with the same design, --fs and --gain. The
    virtual one stops when its feed ends.

    With --text, give the device's --port, --fs and --gain, and --lead to choose among several columns. The
    samples are cleaned on this computer, and the file keeps the raw ones too.
    """
    if output is None and not view:
        raise click.UsageError("give -o FILE to save the recording, --view to watch it, or both")
    check_seconds(seconds)
    inputs = [Path(design)]
    start: Callable[..., RecordedEcg]
    if text:
        _refuse(_LAUNCHPAD_ONLY, "does not go with --text")
        if fs is None or gain is None:
            raise click.UsageError(
                "--text needs the device's --fs, and its --gain in counts per mV (1 if it prints mV)"
            )
        name = load_design(design, sample_rate_hz=fs, arithmetic=arithmetic).name
        title = f"{name} on this computer, from {port}"
        start = functools.partial(
            record_text, port, fs, gain, seconds, design, baud=baud, lead=lead, arithmetic=arithmetic
        )
    else:
        _refuse(("baud",), "is for a --text device; a LaunchPad's speed is fixed")
        chosen = load_design(
            design, sample_rate_hz=fs, gain=gain, arithmetic=arithmetic, input_bits=input_bits
        )
        lead_name, fed_mv = "II" if is_virtual(port) else "ECG", None
        if not is_virtual(port):
            _refuse(("feed", "lead", "unit"), "is for the virtual board; a real one reads its pin")
        elif feed is not None:
            fed = load_record(feed, lead, fs, gain, unit)
            chosen = load_design(chosen, sample_rate_hz=fed.fs)
            lead_name, fed_mv, inputs = fed.lead, fed.signal_mv, [*inputs, *fed.files]
        else:
            click.echo("The virtual board plays a synthetic ECG; --port names a real device.", err=True)
        name, title = (
            chosen.name,
            f"{chosen.describe()} on {'the virtual port' if is_virtual(port) else port}",
        )
        start = functools.partial(
            record,
            seconds,
            chosen,
            port=port,
            feed_mv=fed_mv,
            toolchain=toolchain,
            clock_mhz=clock_mhz,
            compress=compress,
            low_power=low_power,
            lead=lead_name,
        )
    if output is not None:
        check_output(output, inputs)

    error = None
    try:
        with interruptible_progress() as progress:
            result = start(progress=progress, output=output, view=view, keep_samples=False, verbose=True)
    except RecordAborted as aborted:
        result, error = aborted.result, str(aborted)

    if as_json:
        about = {"design": name, "board": result.board, "notes": result.notes, "error": error}
        options.print_json(result.figures() | {"current_assumptions": result.current_assumptions} | about)
    elif result.figures()["samples"]:
        click.echo(f"{title}\n{_summary(result, text, low_power)}")
    if error:
        raise click.ClickException(error)


def _refuse(names: tuple[str, ...], reason: str) -> None:
    for name, flag in options.given_options().items():
        if name in names:
            raise click.UsageError(f"{flag} {reason}")


def _summary(result: RecordedEcg, from_text: bool, low_power: bool) -> str:
    summary = (
        "{samples:,} samples ({clipped_samples:,} missing), {beats:,} beats"
        if from_text
        else "{samples:,} samples ({clipped_samples:,} clipped), {beats:,} beats, {retries:,} retries; "
        "{bits_per_sample:.1f} bits a sample"
    ).format_map(result.figures())
    if low_power:
        summary += f"\nThe crystal's sample rate is {result.fs:.3f} Hz."
    elif result.measured_rate_hz is not None:
        summary += f"\nThe samples arrived at {result.measured_rate_hz:.1f} Hz."
    if result.current_ua is not None:
        summary += f"\nEstimated current: {result.current_ua:.1f} µA ({result.current_assumptions})."
    return summary
