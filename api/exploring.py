"""Sweeps the settings of a design, to show what each gain in accuracy costs."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from isoline.codegen.design import DesignSource, StageFolders, preset_names, with_stages
from isoline.codegen.targets.toolchain import find_toolchain
from isoline.evaluation.contenders import Contender, DesignContender, as_list, shown_name
from isoline.evaluation.labelled import Reading, RecordPath
from isoline.evaluation.noise import Noise
from isoline.evaluation.scores import SCORE_NAMES, ScoredRecord, check_score_names, left_out_notes
from isoline.evaluation.sweep import grid, runner
from isoline.evaluation.sweep.exploration import Exploration
from isoline.evaluation.sweep.pareto import ranked

_SYNTHETIC_FS = 360.0


def explore(
    records: RecordPath | Iterable[RecordPath] = (),
    sweep: Mapping[str, Iterable[Any]] | None = None,
    design: DesignSource | None = None,
    *,
    method: str | None = None,
    error_scores: str | Iterable[str] = SCORE_NAMES[:4],
    noise: str = "wander",
    level_db: float = 0.0,
    arithmetic: str | None = None,
    lead: str | int | None = None,
    fs: float | None = None,
    gain: float | None = None,
    unit: str | None = None,
    duration_s: float | None = None,
    toolchain: str = "auto",
    executor: Executor | None = None,
    progress: bool = False,
    stages: StageFolders | None = None,
) -> Exploration:
    """Score and measure every combination of the swept values. docs/designs.md has examples.

    Args:
        records: Paths, names such as "mitdb/100", or folders. With none, the synthetic ECG.
        sweep: The values of each key, as `Design.replace` takes it. By default, a few common keys.
        design: A preset, which runs at the first record's rate; or a file or `Design`, which keeps its own.
        method: A comparison method to sweep instead. It has no cycles or memory.
        error_scores: The scores whose sum is a point's error.
        noise, level_db, arithmetic, lead, fs, gain, unit, duration_s, progress: As for `evaluate`.
        toolchain: The compiler whose cycles and code are counted.
        executor: Runs the work, and is left open. The default is one process for each core, which on macOS
            and Windows needs an `if __name__ == "__main__":` guard.
        stages: A folder of your own stages, or several.
    """
    wanted = check_score_names(as_list(error_scores))
    base = grid.load_base(with_stages(design, stages), method, arithmetic)
    combinations = grid.expand(base, grid.default_sweep(base) if sweep is None else sweep)

    if records := as_list(records):
        reading = Reading(lead, fs, gain, unit, duration_s=duration_s)
        scored, files, notes = runner.load_records(records, reading, Noise(noise, level_db))
    else:
        scored, files, notes = [runner.synthetic_record(fs or _SYNTHETIC_FS, Noise(noise, level_db))], [], []
    compiler = None
    if isinstance(base, DesignContender):
        compiler = find_toolchain(toolchain).name
        rate_hz = scored[0].fs if design in (None, *preset_names()) else base.design.sample_rate_hz
        base, changes = _fit(base, rate_hz, scored, swept=combinations[0])
        notes += changes

    with ProcessPoolExecutor() if executor is None else contextlib.nullcontext(executor) as workers:
        points = runner.run_points(base, combinations, scored, workers, compiler or "", progress)
    usable = tuple(name for name in wanted if not any(math.isnan(p.scores.get(name, 0)) for p in points))
    left_out = {name: why for point in points if not point.problem for name, why in point.left_out.items()}
    if not usable:
        reasons = "; ".join(left_out_notes({name: left_out[name] for name in wanted}))
        raise ValueError(f"these records are too short or unsuited for the error: {reasons}")
    notes += left_out_notes(left_out)
    names = [record.name for record in scored]
    return Exploration(
        base.name, ranked(points, usable), usable, names, compiler, notes, files, shown_name(base)
    )


def _fit(
    base: DesignContender, rate_hz: float, records: Sequence[ScoredRecord], swept: grid.Settings
) -> tuple[Contender, list[str]]:
    """Widen the input once for all points, unless its range is the very thing that is swept."""
    inputs = (
        ()
        if {"gain", "input_bits"} & set(swept)
        else (x for one in records for x in one.inputs(one.noise_mv))
    )
    fitted = base.fitted(rate_hz, inputs)
    notes = fitted.changes_from(base)
    if "sample_rate_hz" not in swept and any(record.fs != rate_hz for record in records):
        notes.append(f"records are resampled to the design's {rate_hz:g} Hz")
    return fitted, notes
