"""Redraw the picture of docs/adaptive.md and rewrite its table.

Usage: python tools/adaptive_page.py DATA_FOLDER

The folder holds PhysioNet's mitdb, nstdb and qtdb. It takes a few minutes.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from doc_tables import DOCS, replace_table
from matplotlib.figure import Figure
from tabulate import tabulate
from tqdm import tqdm

from isoline.codegen.design import Design, load_design
from isoline.codegen.targets.host import run_design
from isoline.evaluation.labelled import Reading, labelled_record, load_scored
from isoline.evaluation.noise import Noise, read_noise
from isoline.evaluation.scores import mean_scores
from isoline.records import read_record
from isoline.records.signals import Signal

FS = 360
ADAPTIVE = load_design("adaptive", gain=1000, input_bits=24)  # as `remove_baseline` runs it
SCORES = ["leak", "st_leak", "shape", "episode", "sway", "st_lost", "t_lost", "odd_lost"]
EXCERPTS = (  # the record, the second at which its excerpt starts, and what it shows
    ("106", 441, "ventricular beats, and muscle noise"),
    ("119", 204, "trigeminy"),
    ("207", 42, "ventricular flutter"),
    ("214", 220, "ventricular beats in bundle branch block"),
    ("231", 124, "blocked P waves"),
)
EXCERPT_S = 10
CONDITIONS_S = 300  # of each record


@cache
def at_rate(design: Design, fs: float) -> Design:
    return design.replace({"sample_rate_hz": fs})


def baseline_of(signal_mv: Signal, fs: float = FS, design: Design = ADAPTIVE) -> Signal:
    return run_design(at_rate(design, fs), signal_mv).baseline


def records_in(folder: Path) -> list[Path]:
    return sorted(header.with_suffix("") for header in folder.glob("*.hea"))


def draw_excerpts(data: Path) -> None:
    mitdb = data / "mitdb"
    panels = [
        (read_record(mitdb / name).signal_mv, start, f"{name}: {what}") for name, start, what in EXCERPTS
    ]
    panels.append((labelled_record(mitdb / "100", 0).running_mv, 104, "100 with the footsteps of `stride`"))
    figure = Figure(figsize=(10, 1.5 * len(panels)), layout="constrained")
    for axes, (signal, start_s, title) in zip(figure.subplots(len(panels)), panels, strict=True):
        shown = np.arange(start_s * FS, (start_s + EXCERPT_S) * FS)
        axes.plot(shown / FS, signal[shown], color="0.3", linewidth=0.7)
        axes.plot(shown / FS, baseline_of(signal)[shown], color="tab:orange")
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(ylabel="mV", xmargin=0)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("s")
    figure.savefig(DOCS / "images" / "adaptive-excerpts.png", dpi=90)


def score(records: Sequence[Path], designs: Mapping[str, Design], reading: Reading) -> dict[str, list[float]]:
    """Lead 1 gets the second channel of the wander, too."""
    wander = read_noise("wander", records[:1], channel=1 if reading.lead else 0)
    motion = read_noise("motion", records[:1])
    rows: dict[str, list[dict[str, float]]] = {label: [] for label in designs}
    for path in tqdm(records, leave=False, disable=None):
        loaded = load_scored(path, reading)
        loaded.add_motion(motion)
        record = loaded.scored
        record.noise_mv = Noise().fitted(wander, record.fs, len(record.signal_mv))
        for label, design in designs.items():
            rows[label].append(record.score(partial(baseline_of, design=design), SCORES))
    return {label: [mean_scores(found)[name] for name in SCORES] for label, found in rows.items()}


def as_table(rows: Mapping[str, list[float]], title: str) -> str:
    return tabulate(
        [[label, *row] for label, row in rows.items()], [title, *SCORES], "github", floatfmt=".1f"
    )


def conditions_table(data: Path) -> str:
    mitdb = records_in(data / "mitdb")
    tuning = [path for path in mitdb if path.name < "200"]
    other = [path for path in mitdb if path not in tuning]
    usual = Reading(lead=0, duration_s=CONDITIONS_S)
    variants = {
        "Other records": ADAPTIVE,
        "in float32": ADAPTIVE.replace({"arithmetic": "float32"}),
        "with `latency_s = 1.0`": ADAPTIVE.replace({"latency_s": 1.0}),
        "with `latency_s = 0.6`": ADAPTIVE.replace({"latency_s": 0.6}),
    }
    rows = score(tuning, {"Tuning records": ADAPTIVE}, usual) | score(other, variants, usual)
    rows |= score(other, {"second lead, second wander channel": ADAPTIVE}, replace(usual, lead=1))
    for fs in (125, 1000):
        rows |= score(other, {f"at {fs:,} Hz": ADAPTIVE}, replace(usual, resample_hz=fs))
    rows |= score(records_in(data / "qtdb"), {"QT Database, 4 records at 250 Hz": ADAPTIVE}, usual)
    return as_table(rows, "Records")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    draw_excerpts(folder)
    replace_table("adaptive.md", "conditions", conditions_table(folder))
