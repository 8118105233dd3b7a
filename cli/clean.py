"""`isoline clean`"""

from dataclasses import asdict
from typing import Any

import click
from tabulate import tabulate

from isoline.cleaning.files import clean_record
from isoline.cli._file_kinds import CLEANED_SIGNAL
from isoline.cli._options import (
    DesignArgument,
    arithmetic_option,
    design_option,
    given_options,
    json_option,
    print_json,
    report_option,
)
from isoline.cli._outputs import output_option
from isoline.cli._record_options import calibration_options


@click.command()
@click.argument("record", metavar="INPUT")
@output_option(
    CLEANED_SIGNAL,
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    help="Ends in .csv, .npy, .edf, .bdf or .hea (WFDB).",
)
@click.option(
    "--lead",
    multiple=True,
    metavar="NAME|N|all",
    help="Lead, by name or from 0; may be repeated.  [default: first ECG lead]",
)
@calibration_options
@design_option
@arithmetic_option
@click.option(
    "--method", metavar="NAME", help="A comparison method instead of a design, such as fir or median."
)
@click.option("--timing-lead", metavar="NAME|N", help="All leads share this lead's beats.")
@click.option("--notch", "notch_hz", type=float, metavar="50|60", help="Remove mains hum from the output.")
@click.option("--lowpass", "lowpass_hz", type=float, metavar="HZ", help="Low-pass the output; 40 is usual.")
@click.option("--denoise", is_flag=True, help="Run the NLMS denoiser on the output.")
@click.option("--confidence", is_flag=True, help="Add the confidence as a signal (a CSV always has it).")
@report_option
@json_option
def command(design: DesignArgument, as_json: bool, **options: Any) -> None:
    """Remove baseline wander from a recording.

    INPUT is a WFDB, EDF, BDF, DICOM, .npy, .mat or text file, or a PhysioNet record such as mitdb/100.
    """
    result = clean_record(design=design if "design" in given_options() else None, verbose=True, **options)
    files = [str(path) for path in result.files]
    if as_json:
        leads = [{**asdict(lead), "beats": lead.beats.tolist()} for lead in result.leads]
        print_json(
            {"files": files, "cleaned_with": result.cleaned_with, "leads": leads, "notes": result.notes}
        )
        return
    rows = [
        (
            lead.name,
            f"{lead.samples:,}",
            f"{lead.missing_samples:,}",
            f"{len(lead.beats):,}",
            f"{lead.mean_confidence:.2f}",
        )
        for lead in result.leads
    ]
    headers = ["lead", "samples", "missing", "beats", "mean confidence"]
    click.echo(tabulate(rows, headers, disable_numparse=True, colalign=["left", *["right"] * 4]))
    click.echo(f"Cleaned with {result.cleaned_with}. Wrote {', '.join(files)}.")
