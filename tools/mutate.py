"""Plants seeded one-line faults in the default design, and counts how many the tests catch.

It exits with 1 if fewer than 95 % are caught, or if a survivor has no entry in tools/mutation/survivors.toml.

A fault is another operator, a comparison moved by one or reversed, an integer plus one, a float plus 10 %,
or a statement left out. "Both alike" is a constant that the template takes from the model, or the same change
in both. A mutant that does not build, or is in C that the default does not use, is not counted.
mutation/trial.py lists the tests that are run.
"""

import hashlib
import json
import os
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import click
from benchmarks import markdown
from doc_tables import replace_table
from mutation.mutants import ALIKE, KINDS, Mutant, all_mutants
from mutation.trial import DIGESTS, NOT_COUNTED, SURVIVED, TIMED_OUT, Trials

FLOOR = 0.95
REASONS = tomllib.loads((Path(__file__).parent / "mutation" / "survivors.toml").read_text("utf-8"))


def in_seeded_order(kind: str, seed: int) -> list[Mutant]:
    """By a hash of each, so that an edit of one source leaves the choice in the others alone."""
    mutants = [mutant for mutant in all_mutants() if mutant.kind == kind]
    return sorted(
        {mutant.key: mutant for mutant in mutants}.values(),
        key=lambda mutant: hashlib.sha256(f"{seed} {kind} {mutant.key}".encode()).digest(),
    )


def outcomes(trials: Trials, mutants: list[Mutant], journal: Path) -> Iterator[tuple[Mutant, str]]:
    """Of those that count. What the journal holds is not tried again, but for unexplained survivors."""
    known = json.loads(journal.read_text("utf-8")) if journal.exists() else {}
    for mutant in mutants:
        entry = " | ".join([mutant.kind, mutant.key, *(edit.old.strip() for edit in mutant.edits)])
        if entry not in known or (known[entry] == SURVIVED and mutant.key not in REASONS):
            known[entry] = trials.outcome(mutant)
            journal.write_text(json.dumps(known, indent=1), "utf-8")
        if known[entry] != NOT_COUNTED:
            click.echo(f"{mutant.kind}: {known[entry]}\n{mutant}")
            yield mutant, known[entry]


def row(name: str, results: list[tuple[Mutant, str]]) -> list[str]:
    found = [outcome for _, outcome in results]
    caught = len(found) - found.count(SURVIVED)
    # A template that changes the digests also differs from its model, on the same stimuli.
    by_digests = sum(mutant.kind == ALIKE and outcome.startswith(DIGESTS) for mutant, outcome in results)
    cells = len(found), f"{caught} ({100 * caught / len(found):.1f} %)", by_digests, found.count(TIMED_OUT)
    return [name, *map(str, cells)]


@click.command(help=__doc__)
@click.option("--count", default=67, type=click.IntRange(1), show_default=True, help="Mutants of each kind.")
@click.option("--seed", default=0, show_default=True)
@click.option("--only", multiple=True, help="Try just the mutants whose 'file: new line' holds this text.")
@click.option(
    "--journal",
    type=click.Path(dir_okay=False, resolve_path=True, path_type=Path),
    help="Keep the outcomes here, so that a later run tries only unexplained survivors and what is new.",
)
@click.option("--write", is_flag=True, help="Rewrite the table in docs/testing.md.")
def main(count: int, seed: int, only: tuple[str, ...], journal: Path | None, write: bool) -> None:
    if not os.environ.get("ISOLINE_DATA"):
        raise click.UsageError("set ISOLINE_DATA, which the pinned scores need (see docs/development.md)")
    results: list[tuple[Mutant, str]] = []
    with tempfile.TemporaryDirectory() as cache:
        trials = Trials(Path(cache))
        for kind in KINDS:
            mutants = [m for m in in_seeded_order(kind, seed) if any(text in m.key for text in only or [""])]
            results += islice(outcomes(trials, mutants, journal or Path(cache, "journal.json")), count)
    if not results:
        raise click.UsageError("no mutant that builds matches --only")

    by_kind = {kind: [result for result in results if result[0].kind == kind] for kind in KINDS}
    by_kind["all"] = results
    heads = ["Changed", "Mutants", "Caught", "of them only by the digests", "by never ending"]
    table = markdown(heads, [row(kind, found) for kind, found in by_kind.items() if found])
    click.echo(table)
    if write:
        replace_table("testing.md", "mutants", table)

    survivors = [mutant for mutant, outcome in results if outcome == SURVIVED]
    for mutant in survivors:
        click.echo(f"\n{mutant.key}\n  {REASONS.get(mutant.key, 'NOT EXPLAINED')}")
    if len(survivors) > (1 - FLOOR) * len(results) or any(mutant.key not in REASONS for mutant in survivors):
        sys.exit(1)


if __name__ == "__main__":
    main()
