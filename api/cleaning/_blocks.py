"""Cleans leads of any length a block at a time, keeping the results in scratch files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isoline.cleaning import MultiLeadRemover, remove_baseline
from isoline.codegen.design import DesignSource
from isoline.codegen.targets.host import BaselineResult
from isoline.records.recording import Floats, Lead, SampleReader
from isoline.records.writers.base import Spool
from isoline.reports import Trace

_STREAM_BLOCK = 1 << 17
_STREAM_VALUES = 1 << 21
# Host methods see a whole array. A longer lead is cut up, with margins in which their edge effects die out.
_WHOLE_BLOCK = 1 << 20
_MARGIN_S = 60

Advance = Callable[[int], object]


@dataclass(frozen=True)
class Recipe:
    design: DesignSource | None
    arithmetic: str | None
    method: str | None
    notch_hz: float | None
    lowpass_hz: float | None
    denoise: bool

    @property
    def cleans_up(self) -> bool:
        return self.notch_hz is not None or self.lowpass_hz is not None or self.denoise

    def remove(self, signal_mv: Floats, fs: float) -> BaselineResult:
        return remove_baseline(signal_mv, fs, self.design, method=self.method, arithmetic=self.arithmetic)

    def clean_up(self, signal_mv: Floats, fs: float) -> Floats:
        if not self.cleans_up:
            return signal_mv
        from isoline.evaluation.methods import clean_up  # slow to import

        return clean_up(signal_mv, fs, self.notch_hz, self.lowpass_hz, self.denoise)


class LeadResult:
    """Collects one lead's blocks: signals in spools and, for a report, in traces."""

    def __init__(self, lead: Lead, spools: dict[str, Spool], traces: dict[str, Trace]) -> None:
        self.lead, self.spools, self.traces = lead, spools, traces
        self.missing = 0
        self.is_limb_lead = False
        self.confidence_sum = 0.0
        self._beats: list[NDArray[np.int64]] = []
        self._knots: list[NDArray[np.int64]] = []

    @property
    def beats(self) -> NDArray[np.int64]:
        return np.concatenate(self._beats)

    @property
    def knots(self) -> NDArray[np.int64]:
        return np.concatenate(self._knots)

    def add(self, block: BaselineResult) -> None:
        count = max(self.lead.length - block.start, 0)  # a lead that was padded to match the others
        signals = {"cleaned": block.cleaned, "baseline": block.baseline, "confidence": block.confidence}
        for name, spool in self.spools.items():
            spool.append(signals[name][:count])
        if self.traces and (shown_count := min(count, len(block.cleaned))):
            # Read again: where the design ends in a notch, cleaned plus baseline is not the input.
            self.traces["raw"].append(self.lead.read_mv(block.start, block.start + shown_count))
            self.traces["baseline"].append(block.baseline[:count])
            self.traces["confidence"].append(block.confidence[:count])
        self.missing += int(np.isnan(block.cleaned[:count]).sum())
        self.confidence_sum += float(block.confidence[:count].sum())
        self._beats.append(block.beats[block.beats < self.lead.length])
        shown = len(self.traces["raw"].head) if self.traces else 0  # only a report needs knots
        self._knots.append(block.knots[block.knots < shown])


def clean_leads(
    results: list[LeadResult],
    recipe: Recipe,
    timing: Lead | None,
    new_spool: Callable[[], Spool],
    advance: Advance,
) -> None:
    """Fill `results`. With a `timing` lead, all share its beats."""
    rates = dict.fromkeys(result.lead.fs for result in results)
    for fs in rates:
        recipe.clean_up(np.zeros(1), fs)  # refuses an impossible filter before the long part
    if recipe.method is None:
        for fs in rates:
            _run_design([result for result in results if result.lead.fs == fs], recipe, timing, advance)
    else:
        for result in results:
            _run_method(result, recipe, advance)
    for result in results:
        _finish(result, recipe, new_spool, advance)


def _run_design(results: list[LeadResult], recipe: Recipe, timing: Lead | None, advance: Advance) -> None:
    leads = [result.lead for result in results]
    timing_lead = leads.index(timing) if timing and len(leads) > 1 else None
    remover = MultiLeadRemover(
        leads[0].fs, len(leads), recipe.design, timing_lead=timing_lead, arithmetic=recipe.arithmetic
    )
    length, step = max(lead.length for lead in leads), min(_STREAM_BLOCK, _STREAM_VALUES // len(leads))
    for start in range(0, length, step):
        block = np.full((len(leads), min(step, length - start)), np.nan)
        for row, lead in zip(block, leads, strict=True):
            if (stop := min(start + step, lead.length)) > start:
                row[: stop - start] = lead.read_mv(start, stop)
                advance(stop - start)
        for result, done in zip(results, remover.process(block.T), strict=True):
            result.add(done)
    for result, done in zip(results, remover.flush(), strict=True):
        result.add(done)
    for column in remover.limb_leads:
        results[column].is_limb_lead = True


def _with_margins(read: SampleReader, lead: Lead) -> Iterator[tuple[Floats, int, slice]]:
    """Each stretch of the lead with its margins, the index of its first sample, and the part to keep."""
    margin = round(_MARGIN_S * lead.fs)
    for start in range(0, lead.length, _WHOLE_BLOCK):
        stop = min(start + _WHOLE_BLOCK, lead.length)
        first = max(start - margin, 0)
        yield read(first, min(stop + margin, lead.length)), first, slice(start - first, stop - first)


def _run_method(result: LeadResult, recipe: Recipe, advance: Advance) -> None:
    for stretch, first, keep in _with_margins(result.lead.read_mv, result.lead):
        done = recipe.remove(stretch, result.lead.fs)
        beats, knots = (at[(at >= keep.start) & (at < keep.stop)] + first for at in (done.beats, done.knots))
        signals = done.cleaned[keep], done.baseline[keep], done.confidence[keep]
        result.add(BaselineResult(*signals, beats, knots, first + keep.start))
        advance(keep.stop - keep.start)


def _finish(result: LeadResult, recipe: Recipe, new_spool: Callable[[], Spool], advance: Advance) -> None:
    """Apply the clean-up filters, and complete the report's traces."""
    if not (recipe.cleans_up or result.traces):
        return
    read = result.spools["cleaned"].read
    if recipe.cleans_up:
        result.spools["cleaned"] = new_spool()
    for stretch, _, keep in _with_margins(read, result.lead):
        block = recipe.clean_up(stretch, result.lead.fs)[keep]
        if recipe.cleans_up:
            result.spools["cleaned"].append(block)
            advance(len(block))
        if result.traces:
            result.traces["cleaned"].append(block)
