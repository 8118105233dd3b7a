"""`isoline evaluate`: scores designs and comparison methods."""

import textwrap
from pathlib import Path
from typing import Any

import click

from isoline.cli._options import (
    arithmetic_option,
    design_options,
    given_options,
    json_option,
    print_json,
    report_option,
)
from isoline.cli._record_options import record_options
from isoline.codegen.design import preset_names
from isoline.evaluating import evaluate
from isoline.evaluation.methods import method_names
from isoline.evaluation.noise import NOISE_RECORDS
from isoline.evaluation.results import FORMAT_VERSION, Evaluation, score_tables
from isoline.evaluation.scores import MARGIN_S
from isoline.evaluation.studies import run_study, with_kinds
from isoline.records.staging import check_outputs
from isoline.reports.table import Table, to_csv

# Each study brings its own signals, so of the other options it takes only these.
_STUDIES = {"published": {"records"}, "impulse": {"fs"}, "benchmark": set()}
_SHARED = {"designs", "stages", "methods", "arithmetic", "as_json", "as_csv"}


@click.command(epilog="\b\nMethods:\n" + textwrap.fill(", ".join(method_names()), 76, break_on_hyphens=False))
@click.argument("records", nargs=-1, metavar="RECORD...")
@design_options(
    "designs",
    multiple=True,
    help=f"A design file, or a preset: {', '.join(preset_names())}. Repeatable.",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="A method, 'peers' or 'all' (but emd). Repeatable.",
)
@arithmetic_option
@click.option(
    "--noise",
    multiple=True,
    type=click.Choice(list(NOISE_RECORDS)),
    default=["wander"],
    show_default=True,
    help="The noise to add. Repeatable.",
)
@click.option(
    "--level",
    "level_db",
    multiple=True,
    type=float,
    default=[0.0],
    metavar="DB",
    help="Its level; 0, the default, is as recorded. Repeatable.",
)
@record_options
@click.option("--annotator", default="atr", show_default=True, help="The extension of the beat labels.")
@click.option("--resample", "resample_hz", type=float, metavar="HZ", help="Resample the records first.")
@click.option("--duration", "duration_s", type=float, metavar="S", help="Use only this much of each record.")
@click.option(
    "--margin",
    "margin_s",
    default=MARGIN_S,
    show_default=True,
    metavar="S",
    help="Beats this near either end are not scored.",
)
@click.option("--pooled", is_flag=True, help="Leave out the table of single records.")
@click.option("--published", is_flag=True, help="Reproduce Guven's tables; RECORD is the mitdb folder.")
@click.option("--impulse", is_flag=True, help="Run only the standards' impulse test; exit 1 on a failure.")
@click.option("--benchmark", is_flag=True, help="Reproduce Tanriverdi's wander benchmark.")
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@report_option
def command(as_json: bool, as_csv: bool, report: Path | None, pooled: bool, **options: Any) -> None:
    """Score designs and comparison methods on recordings.

    A folder means all its records. With no --design and no --method, the default design meets its peers.
    """
    if as_json and as_csv:
        raise click.UsageError("choose one of --json and --csv")
    if studies := [study for study in _STUDIES if options.pop(study)]:
        _refuse_other_options(studies[0])
        tables = run_study(
            studies[0], *(options[name] for name in ("designs", "methods", "arithmetic", "records", "fs"))
        )
        _print_tables(tables, as_json, as_csv)
        if studies[0] == "impulse" and not all(row.get("passed") for row in tables["impulse"].to_dicts()):
            raise SystemExit(1)
        return
    check_outputs([report] if report else [], map(Path, options["designs"]))
    evaluation = evaluate(**options, progress=True)
    _print_evaluation(evaluation, as_json, as_csv, pooled)
    if report:
        evaluation.write_report(report)


def _refuse_other_options(study: str) -> None:
    for name, flag in given_options().items():
        if name not in {study, *_STUDIES[study], *_SHARED}:
            raise click.UsageError(f"--{study} does not take {flag}")


def _print_tables(tables: dict[str, Table], as_json: bool, as_csv: bool) -> None:
    rows = {name: table.to_dicts() for name, table in tables.items()}
    if as_json:
        print_json({"version": FORMAT_VERSION} | rows)
    elif as_csv:
        click.echo(to_csv([{"table": name} | row for name in rows for row in rows[name]]), nl=False)
    else:
        click.echo("\n\n".join(str(with_kinds(table)) for table in tables.values()))


def _print_evaluation(evaluation: Evaluation, as_json: bool, as_csv: bool, pooled: bool) -> None:
    for note in evaluation.notes:
        click.echo(f"note: {note}", err=True)
    for reason in evaluation.skipped.values():
        click.echo(f"skipped: {reason}", err=True)
    if as_json:
        print_json(evaluation.to_dict())
    elif as_csv:
        click.echo(evaluation.to_csv(), nl=False)
    else:
        click.echo("\n\n".join(map(str, score_tables(evaluation, per_record=not pooled))))
