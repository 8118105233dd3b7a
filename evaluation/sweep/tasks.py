"""The units of work of a sweep. They take arrays and designs, never paths, so any machine can run them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isoline.codegen.design import Design
from isoline.codegen.targets.host import run_design
from isoline.cost import measure_design
from isoline.evaluation.contenders import Contender, DesignContender
from isoline.evaluation.scores import ALL_SCORES, ScoredRecord, Scorer
from isoline.records.signals import Signal, resample

Figures = dict[str, float]

# What an impossible point can raise. A missing tool is an OSError, and ends the sweep.
_REFUSALS = (ValueError, RuntimeError, OverflowError)


class Scored(NamedTuple):
    scores: Figures
    left_out: dict[str, str]
    out_of_range: set[str]


def score_batch(record: ScoredRecord, contenders: Sequence[Contender]) -> list[Scored | str]:
    """The scores of each contender on this record, or the reason why it cannot run."""
    at_rate = {record.fs: record}
    outcomes: list[Scored | str] = []
    for contender in contenders:
        fs = contender.design.sample_rate_hz if isinstance(contender, DesignContender) else record.fs
        if fs not in at_rate:
            at_rate[fs] = record.resampled(fs)
        try:
            outcomes.append(_score(at_rate[fs], contender))
        except _REFUSALS as error:
            outcomes.append(str(error))
    return outcomes


def _score(record: ScoredRecord, contender: Contender) -> Scored:
    def baseline(signal_mv: Signal, fs: float) -> Signal:
        if isinstance(contender, DesignContender):
            # A point is never widened, or its scores and its cost would belong to different designs.
            return run_design(contender.design, signal_mv).baseline
        return contender.baseline(signal_mv, fs)

    scorer = Scorer(record, baseline, contender.misfit)
    return Scored(scorer.scores(ALL_SCORES, record.noise_mv), scorer.left_out, scorer.out_of_range)


def measure_point(design: Design, excerpts: Sequence[tuple[Signal, float]], toolchain: str) -> Figures | str:
    """The cycles and memory on these signals, each with its rate; or why the chip cannot take the design."""
    try:
        inputs = [design.to_counts(resample(signal, fs, design.sample_rate_hz)) for signal, fs in excerpts]
        costs = [measure_design(design, counts, toolchain, invalid) for counts, invalid in inputs]
    except _REFUSALS as error:
        return str(error)
    means, samples = [cost.cycles_mean for cost in costs], [cost.samples for cost in costs]
    return {
        "cycles_mean": float(np.average(means, weights=samples)),
        "cycles_max": max(cost.cycles_max for cost in costs),
        "state_bytes": costs[0].state_bytes,
        "delay_line_bytes": costs[0].delay_line_bytes,
        "memory_bytes": costs[0].state_bytes + costs[0].delay_line_bytes,
        "code_bytes": costs[0].code_bytes,
    }
