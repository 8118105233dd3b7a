"""Measure designs and methods, and rewrite the tables of docs/methods.md and docs/classic.md.

Usage: python tools/score_tables.py MITDB_FOLDER [methods] [published]

The rows of the host methods take a quarter of an hour, and are then cached, so later runs take a few minutes.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path

from doc_tables import replace_table

from isoline.cleaning import BaselineRemover
from isoline.codegen.design import DEFAULT_DESIGN, Design, load_design, preset_names
from isoline.codegen.targets.cache import cache_root
from isoline.codegen.targets.toolchain import find_toolchain
from isoline.cost import measure_design
from isoline.evaluating import evaluate
from isoline.evaluation.contenders import choose_contenders, shown_look_ahead
from isoline.evaluation.methods import get_method, method_names
from isoline.evaluation.published import PUBLISHED_DESIGN, published_tables
from isoline.evaluation.results import LOST_COLUMNS, MICROVOLT_COLUMNS, Evaluation, Row
from isoline.evaluation.score_names import ALL_SCORES
from isoline.records import read_record
from isoline.reports.table import Column, Table

SLOW_METHODS = ["fir-block", "butterworth-block", "spline-q", "spline-r", "spline-s", "emd"]
PART_S, PART_EVERY = 200, 3  # the slow methods get the start of every third record
PROBE_RECORD, PROBE_S = "119", 130  # a short stretch that gives every score
MAIN_DESIGNS = list(dict.fromkeys([DEFAULT_DESIGN, PUBLISHED_DESIGN]))
CLEANUP_PRESETS = ("notch", "lowpass", "detector")  # they remove no wander, so only their cost is shown
COST_RECORD = "100"


def pooled_rows(result: Evaluation) -> list[Row]:
    if result.skipped:
        raise RuntimeError(f"the table needs every record, but: {result.skipped}")
    pairs = zip(result.impulse, result.pooled, strict=True)
    return [impulse | row | {"look_ahead": shown_look_ahead(row["look_ahead_s"])} for impulse, row in pairs]


def method_rows(mitdb: Path, names: list[str], part: bool = False) -> list[Row]:
    """A row is cached under its scores on the probe, which change with the method or a definition."""
    records = [header.stem for header in sorted(mitdb.glob("*.hea"))][:: PART_EVERY if part else 1]
    duration_s = PART_S if part else None
    files = {}
    for probe in evaluate(mitdb / PROBE_RECORD, methods=names, lead=0, duration_s=PROBE_S).pooled:
        figures = {name: probe[name] and round(probe[name], 4) for name in ALL_SCORES}
        key = hashlib.sha256(repr([probe["name"], duration_s, records, figures]).encode()).hexdigest()
        files[probe["name"]] = cache_root() / "method-scores" / f"{key[:24]}.json"
    if missing := [name for name, file in files.items() if not file.is_file()]:
        paths = [mitdb / record for record in records]
        result = evaluate(paths, methods=missing, lead=0, duration_s=duration_s, progress=True)
        for row in pooled_rows(result):
            files[row["name"]].parent.mkdir(parents=True, exist_ok=True)
            files[row["name"]].write_text(json.dumps(row))
    mark = ", *part*" if part else ""
    return [json.loads(file.read_text()) | {"shown": f"`{name}`{mark}"} for name, file in files.items()]


def design_rows(mitdb: Path) -> list[Row]:
    """The main designs come first."""
    names = dict.fromkeys([*MAIN_DESIGNS, *preset_names()])
    designs = {f"**`{name}`**": load_design(name) for name in names}
    designs |= {f"**`{name}`**, float32": load_design(name, arithmetic="float32") for name in MAIN_DESIGNS}
    designs[f"**`{DEFAULT_DESIGN}`**, 24 bits"] = BaselineRemover(load_design().sample_rate_hz).design
    scored = {shown: design for shown, design in designs.items() if design.name not in CLEANUP_PRESETS}
    rows = dict(
        zip(scored, pooled_rows(evaluate(mitdb, scored.values(), lead=0, progress=True)), strict=True)
    )
    return [
        {"kind": "design", "shown": shown, "look_ahead": shown_look_ahead(design.latency_s)}
        | rows.get(shown, {})
        | cost_row(mitdb, design)
        for shown, design in designs.items()
    ]


def cost_row(mitdb: Path, design: Design) -> Row:
    counts, invalid = design.to_counts(read_record(mitdb / COST_RECORD).signal_mv)
    cost = measure_design(design, counts, invalid=invalid)
    return {
        "cycles": round(cost.cycles_mean),
        "memory": f"{cost.state_bytes:,} + {cost.delay_line_bytes:,}",
        "code": cost.code_bytes,
    }


def settings_table() -> Table:
    rows = [
        {"name": f"`{method.name}`", "summary": method.summary, "settings": ", ".join(method.settings)}
        for method in map(get_method, method_names())
    ]
    columns = [Column("name", "Method"), Column("summary", "What it is"), Column("settings", "Settings")]
    return Table.from_dicts("", columns, rows)


def methods(mitdb: Path) -> None:
    host = method_rows(mitdb, [name for name in method_names() if name not in SLOW_METHODS])
    part = method_rows(mitdb, ["fir", "butterworth", "spline", *SLOW_METHODS], part=True)
    firmware = design_rows(mitdb)
    scored = [row for row in (*firmware, *host, *part) if "leak" in row]
    names = [Column("kind", "Kind"), Column("shown", "Name")]
    look_ahead, impulse = Column("look_ahead", "Look-ahead"), Column("passed", "Impulse test")
    costs = [Column("cycles", "Cycles"), Column("memory", "State + delay line, B"), Column("code", "Code, B")]
    tables = {
        "methods": Table.from_dicts("", [*names, look_ahead, *MICROVOLT_COLUMNS[:-1], impulse], scored),
        "lost": Table.from_dicts("", [*names, *LOST_COLUMNS], scored),
        "settings": settings_table(),
    }
    for name, table in tables.items():
        replace_table("methods.md", name, table.to_markdown())
    compiler = find_toolchain()
    cost = Table.from_dicts("", [Column("shown", "Design"), look_ahead, *costs], firmware).to_markdown()
    replace_table(
        "methods.md", "cost", f"{cost}\n\nCycles and code are by {compiler.name}: {compiler.version}."
    )


def published(mitdb: Path) -> None:
    table = published_tables(choose_contenders(reversed(MAIN_DESIGNS)), mitdb)["fir_error"]
    replace_table("classic.md", "fir_error", table.to_markdown())


PARTS: dict[str, Callable[[Path], None]] = {"methods": methods, "published": published}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(PARTS):
        sys.exit(__doc__)
    for part_name in sys.argv[2:] or PARTS:
        PARTS[part_name](Path(sys.argv[1]))
