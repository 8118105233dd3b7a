"""Baseline removal on this machine, by the same generated C that runs on the chip."""

import copy
import functools
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoline.cleaning._doubts import warn_of_doubts
from isoline.cleaning._limbs import LimbIdentities
from isoline.codegen.design import (
    DEFAULT_DESIGN,
    Design,
    DesignSource,
    StageFolders,
    is_preset,
    load_design,
    with_stages,
)
from isoline.codegen.targets.host import AlignedStream, BaselineResult, run_design
from isoline.codegen.targets.threads import lead_mapper, usable_cores
from isoline.records.checks import as_array, as_flags, as_lead

# A preset's own input suits a 12-bit converter. Here it is widened to 1 µV steps over ±8 V.
_HOST_GAIN = 1000.0
_HOST_INPUT_BITS = 24
_MOST_LEADS = 64
_FEWEST_FOLLOWERS = 4  # in a group that is worth a thread, and its own copy of the timing lead


def remove_baseline(
    signal_mv: ArrayLike,
    fs: float,
    design: DesignSource | None = None,
    *,
    method: str | None = None,
    arithmetic: str | None = None,
    invalid: ArrayLike | None = None,
    stages: StageFolders | None = None,
) -> BaselineResult:
    """Remove the baseline wander from one lead.

    Args:
        signal_mv: The samples in millivolts, NaN where one is missing.
        fs: The sample rate, from 100 to 2,000 Hz.
        design: A preset's name, a design file or a `Design`. A file or `Design` keeps its own gain and width.
        method: A comparison method to use instead of a design.
        arithmetic: "fixed" or "float32", instead of the design's.
        invalid: True for each sample taken with a lead off or in motion.
        stages: A folder of your own stages, or several.
    """
    signal = as_lead(signal_mv)
    if method is None:
        chosen = _host_design(with_stages(design, stages), fs, arithmetic)
        result = run_design(chosen, signal, invalid)
        warn_of_doubts([signal], [result], chosen.sample_rate_hz)
        return result
    if design is not None or arithmetic is not None:
        raise ValueError(f"method {method!r} takes no design and no arithmetic; give one or the other")
    return _run_method(method, signal, fs, invalid)


def remove_baselines(
    signals_mv: ArrayLike,
    fs: float,
    design: DesignSource | None = None,
    *,
    axis: int = 0,
    timing_lead: int | str | None = None,
    arithmetic: str | None = None,
    invalid: ArrayLike | None = None,
    stages: StageFolders | None = None,
    limb_identities: bool = True,
) -> list[BaselineResult]:
    """`remove_baseline` for each column of `signals_mv`. With `timing_lead`, all use that column's beats.

    Time runs along `axis`, so with 1 or -1 the leads are rows. A pandas frame's `timing_lead` may be a name.
    Columns that add up as limb leads do still add up once cleaned, unless `limb_identities` is false.
    """
    signals = as_array(signals_mv)
    if signals.ndim != 2:
        raise ValueError(
            f"the signals must have one column for each lead, but their shape is {signals.shape}"
        )
    if axis not in (0, 1, -1, -2):
        raise ValueError(f"axis is the one that time runs along, 0 or 1, not {axis!r}")
    if isinstance(timing_lead, str):
        names = list(signals_mv.axes[1 - axis % 2]) if hasattr(signals_mv, "axes") else []
        if names.count(timing_lead) != 1:
            raise ValueError(
                f"timing_lead must be a lead's number, or one of the names {names}, not {timing_lead!r}"
            )
        timing_lead = names.index(timing_lead)
    if axis % 2:
        signals, invalid = signals.T, None if invalid is None else as_flags(invalid, signals.shape).T
    if signals.shape[1] > max(_MOST_LEADS, len(signals)):
        raise ValueError(
            f"there must be 1 to {_MOST_LEADS} leads, not {signals.shape[1]}; if time runs the other way, "
            f"give axis={1 - axis % 2}"
        )
    remover = MultiLeadRemover(
        fs,
        signals.shape[1],
        design,
        timing_lead=timing_lead,
        arithmetic=arithmetic,
        stages=stages,
        limb_identities=limb_identities,
    )
    results = remover._process(signals, invalid, end=True)
    warn_of_doubts(list(signals.T), results, remover.design.sample_rate_hz)
    return results


class _Remover:
    """A remover can be pickled and copied at any point of its stream. A copy goes on by itself."""

    design: Design
    delay_samples: int

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        settings = (
            f"{self.design.name}, {self.design.sample_rate_hz:g} Hz, {self.delay_samples} samples of delay"
        )
        return f"<{type(self).__name__} {settings}>"


class BaselineRemover(_Remover):
    """`remove_baseline` for a stream. The results, joined, do not depend on how it is cut into blocks."""

    def __init__(
        self,
        fs: float,
        design: DesignSource | None = None,
        *,
        arithmetic: str | None = None,
        stages: StageFolders | None = None,
    ) -> None:
        self.design = _host_design(with_stages(design, stages), fs, arithmetic)
        self._stream = AlignedStream(self.design)
        self.delay_samples = self._stream.delay_samples

    def process(self, block_mv: ArrayLike, invalid: ArrayLike | None = None) -> BaselineResult:
        """Take the next samples; return those whose baseline is now known, `delay_samples` behind."""
        block = as_lead(block_mv)
        return self._stream.process([block], None if invalid is None else [as_flags(invalid, block.shape)])[0]

    def flush(self) -> BaselineResult:
        """End the stream and return the samples that were still held back."""
        return self._stream.process([np.empty(0)], end=True)[0]


class MultiLeadRemover(_Remover):
    """`BaselineRemover` for blocks with one column for each lead. With `timing_lead`, all use its beats."""

    def __init__(
        self,
        fs: float,
        leads: int,
        design: DesignSource | None = None,
        *,
        timing_lead: int | None = None,
        arithmetic: str | None = None,
        stages: StageFolders | None = None,
        limb_identities: bool = True,
    ) -> None:
        if not 1 <= leads <= _MOST_LEADS:
            raise ValueError(f"there must be 1 to {_MOST_LEADS} leads, one in each column, not {leads}")
        if timing_lead is not None and not (
            isinstance(timing_lead, int | np.integer) and 0 <= timing_lead < leads
        ):
            raise ValueError(f"timing_lead must be a column from 0 to {leads - 1}, not {timing_lead!r}")
        self.design = _host_design(with_stages(design, stages), fs, arithmetic)
        self.leads = leads
        if timing_lead is None:
            self._groups = [[lead] for lead in range(leads)]
        else:
            # Each group finds the beats for itself, so that the groups can run side by side.
            others = [lead for lead in range(leads) if lead != timing_lead]
            groups = max(min(usable_cores(), len(others) // _FEWEST_FOLLOWERS), 1)
            self._groups = [[timing_lead, *others[first::groups]] for first in range(groups)]
        self._streams = [AlignedStream(self.design, len(group)) for group in self._groups]
        self.delay_samples = self._streams[0].delay_samples
        self._limbs = LimbIdentities(fs, leads, self.delay_samples) if limb_identities and leads > 2 else None

    @property
    def limb_leads(self) -> list[int]:
        """The columns that have so far been found to add up as limb leads do."""
        return self._limbs.leads if self._limbs else []

    def process(self, block_mv: ArrayLike, invalid: ArrayLike | None = None) -> list[BaselineResult]:
        return self._process(block_mv, invalid, end=False)

    def flush(self) -> list[BaselineResult]:
        return self._process(np.empty((0, self.leads)), None, end=True)

    def _process(self, block_mv: ArrayLike, invalid: ArrayLike | None, end: bool) -> list[BaselineResult]:
        block = as_array(block_mv)
        if block.shape[1:] != (self.leads,):
            raise ValueError(f"a block must have {self.leads} columns, but its shape is {block.shape}")
        flags = None if invalid is None else np.ascontiguousarray(as_flags(invalid, block.shape).T)

        def checked(column: NDArray[Any]) -> NDArray[np.float64]:
            signal = as_lead(column)
            self._streams[0].check_range([signal])
            return signal

        def clean(group: list[int], stream: AlignedStream) -> list[BaselineResult]:
            group_flags = None if flags is None else [flags[lead] for lead in group]
            return stream.process([signals[lead] for lead in group], group_flags, end=end)

        with lead_mapper(self.leads, len(block)) as each:
            # Before any lead moves, so that a refused block changes nothing.
            signals = list(each(checked, block.T))
            done = list(each(clean, self._groups, self._streams))
        results = dict(zip(chain(*self._groups), chain(*done), strict=True))
        ordered = [results[lead] for lead in range(self.leads)]
        if self._limbs:
            self._limbs.correct(signals, flags, ordered, end)
        return ordered


def _host_design(design: DesignSource | None, fs: float, arithmetic: str | None) -> Design:
    design = DEFAULT_DESIGN if design is None else design
    if is_preset(design):
        return _widened_preset(design, float(fs), arithmetic)
    return load_design(design, sample_rate_hz=float(fs), arithmetic=arithmetic)


@functools.lru_cache(maxsize=64)
def _widened_preset(preset: DesignSource, fs: float, arithmetic: str | None) -> Design:
    return load_design(
        preset, sample_rate_hz=fs, gain=_HOST_GAIN, input_bits=_HOST_INPUT_BITS, arithmetic=arithmetic
    )


def _run_method(
    name: str, signal: NDArray[np.float64], fs: float, invalid: ArrayLike | None
) -> BaselineResult:
    from isoline.evaluation.methods import get_method  # slow to import, and designs do not need it

    ignored = np.isnan(signal) if invalid is None else np.isnan(signal) | as_flags(invalid, signal.shape)
    baseline, beats, knots = get_method(name).run(np.where(ignored, np.nan, signal), fs)
    if invalid is not None and not ignored.all():
        # A flagged sample is still there, so it is cleaned with the baseline of its neighbours.
        bridged = np.interp(np.arange(len(signal)), np.flatnonzero(~ignored), baseline[~ignored])
        baseline = np.where(np.isnan(signal), np.nan, bridged)
    return BaselineResult(
        signal - baseline, baseline, np.where(ignored, 0.0, 1.0), beats, knots, fs=float(fs)
    )
