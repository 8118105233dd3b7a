"""Spreads the points of a sweep over an executor and gathers their figures."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from isoline.evaluation.contenders import Contender, DesignContender
from isoline.evaluation.labelled import Reading, RecordPath, find_records, load_scored
from isoline.evaluation.noise import MotionReader, Noise
from isoline.evaluation.scores import ScoredRecord, ScoringError, mean_scores
from isoline.evaluation.sweep import grid, tasks
from isoline.evaluation.sweep.pareto import Point
from isoline.records import RecordError, synthetic_ecg

_SYNTHETIC_S = 240
_COST_RECORDS, _COST_EXCERPT_S = 4, 60
_MOST_SCORING_TASKS = 256  # each carries a record to its worker


def load_records(
    records: Iterable[RecordPath], reading: Reading, noise: Noise
) -> tuple[list[ScoredRecord], list[Path], list[str]]:
    """The records with their noise, the files that they came from, and a note for each one skipped."""
    scored, files, notes = [], list[Path](), []
    motion = MotionReader()
    for record, named in find_records(records).items():
        try:
            loaded = load_scored(record, reading)
        except (RecordError, ScoringError) as error:
            if named:
                raise
            notes.append(f"skipped: {error}")
            continue
        loaded.scored.noise_mv = loaded.noise_mv(noise)
        loaded.add_motion(motion.read(loaded.files))
        loaded.scored.name = Path(record).name  # a task holds no path
        scored.append(loaded.scored)
        files += loaded.files
        notes += [] if loaded.labelled else [f"{record} has no beat labels: detected beats are scored"]
    if not scored:
        raise ScoringError(f"none of the records can be scored; {notes[0]}")
    return scored, files, notes


def synthetic_record(fs: float, noise: Noise) -> ScoredRecord:
    """For a sweep without data: the synthetic ECG, with its own wander as the noise."""
    if noise.kind != "wander":
        raise ValueError(f"the synthetic ECG has only wander; name a record to add {noise.kind} noise")
    ecg = synthetic_ecg(_SYNTHETIC_S, fs, ectopic_every=25, noise_mv=0.01)
    wander_mv = ecg.wander_mv * 10 ** (noise.level_db / 20)
    return ScoredRecord(ecg.signal_mv - ecg.wander_mv, fs, ecg.beats, ecg.symbols, wander_mv, "synthetic")


def run_points(
    base: Contender,
    combinations: Sequence[grid.Settings],
    records: Sequence[ScoredRecord],
    executor: Executor,
    toolchain: str,
    progress: bool,
) -> list[Point]:
    """Score and measure every combination. One that is impossible becomes a point with a problem."""
    points: dict[int, Point] = {}
    possible: dict[int, Contender] = {}
    for number, settings in enumerate(combinations, 1):
        try:
            possible[number] = grid.apply(base, settings)
        except ValueError as error:
            points[number] = Point(number, settings, problem=str(error))

    contenders = list(possible.values())
    size = math.ceil(len(contenders) * len(records) / _MOST_SCORING_TASKS) or 1
    batches = [contenders[start : start + size] for start in range(0, len(contenders), size)]
    scoring = [[executor.submit(tasks.score_batch, record, batch) for batch in batches] for record in records]
    chosen = np.unique(np.linspace(0, len(records) - 1, _COST_RECORDS).round().astype(int))
    excerpts = [
        (records[i].signal_mv[: round(_COST_EXCERPT_S * records[i].fs)], records[i].fs) for i in chosen
    ]
    designs = {number: one.design for number, one in possible.items() if isinstance(one, DesignContender)}
    measuring = {
        number: executor.submit(tasks.measure_point, design, excerpts, toolchain)
        for number, design in designs.items()
    }
    _wait([*(future for row in scoring for future in row), *measuring.values()], progress)

    by_record = [[outcome for future in row for outcome in future.result()] for row in scoring]
    for number, outcomes in zip(possible, zip(*by_record, strict=True), strict=True):
        cost = measuring[number].result() if number in measuring else {}
        points[number] = _point(number, combinations[number - 1], possible[number], outcomes, cost)
    return [points[number] for number in sorted(points)]


def _wait(futures: Sequence[Future[Any]], progress: bool) -> None:
    try:
        for future in tqdm(futures, unit="task", leave=False, disable=None if progress else True):
            future.result()
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _point(
    number: int,
    settings: grid.Settings,
    contender: Contender,
    outcomes: Sequence[tasks.Scored | str],
    cost: tasks.Figures | str,
) -> Point:
    done = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    scores = mean_scores((one.scores for one in done), (one.out_of_range for one in done))
    return Point(
        number,
        settings,
        design=contender.design if isinstance(contender, DesignContender) else None,
        scores=scores if len(done) == len(outcomes) else {},
        cost={} if isinstance(cost, str) else cost,
        problem=next((one for one in (*outcomes, cost) if isinstance(one, str)), None),
        left_out={
            name: why for one in done for name, why in one.left_out.items() if math.isnan(scores[name])
        },
    )
