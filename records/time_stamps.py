"""Finds the sample rate, and any gaps, in a column of time stamps."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from isoline.records.bursts import fit_bursts
from isoline.records.limits import is_mostly_gaps
from isoline.records.recording import Channel, Floats, SampleReader

Positions = NDArray[np.int64]

_JITTER = 0.2  # of a sample period, beyond the stamps' own rounding
_DRIFT = 1e-4  # of the duration: what a crystal may wander by
_SAME_RATE = 2e-3
_RARE_GAPS = 0.005
_MOST_GAPS = 0.1
_BLOCK_ROWS = 1 << 19
_MARGIN_ROWS = 1 << 15
_LONGEST_BURST = 1000  # rows


class UnevenStamps(Exception):
    """The message continues "the time stamps ..."."""


@dataclass(frozen=True)
class SampleGrid:
    period: float
    """In the stamps' unit."""
    uncertainty: float
    """Of the period, as a share of it."""
    gap_rows: Positions
    """The first row after each gap."""
    gap_sizes: Positions
    unseen_loss: float | None = None
    """For stamps of arrival: the most samples that can be lost at once without showing."""

    def rate(self, seconds_per_unit: float) -> float:
        """The roundest rate that the stamps allow."""
        exact = 1 / (self.period * seconds_per_unit)
        rounded = (round(exact, decimals) for decimals in range(4))
        return next(
            (fs for fs in rounded if abs(fs - exact) <= exact * self.uncertainty), float(f"{exact:.7g}")
        )

    def of_packets(self, size: int) -> "SampleGrid":
        """The grid of the samples, where each row holds `size` of them."""
        unseen = None if self.unseen_loss is None else self.unseen_loss * size
        return SampleGrid(
            self.period / size, self.uncertainty, self.gap_rows * size, self.gap_sizes * size, unseen
        )


@np.errstate(all="ignore")  # absurd stamps end up as uneven ones
def fit_stamps(clock: Channel) -> SampleGrid:
    """Place the stamps on an even grid, allowing for their rounding and for stretches that were lost."""
    if clock.length < 2:
        raise UnevenStamps("are too few to give a rate")
    blocks = _blocks(clock, margin=0)
    return _join(clock, [_fit_block(stamps, first) for stamps, first, _ in blocks])


@np.errstate(all="ignore")
def fit_arrivals(clock: Channel) -> SampleGrid:
    """As `fit_stamps`, for stamps that say when a computer received each row: late, and often in bursts."""
    grids = []
    for stamps, first, own_rows in _blocks(clock, _MARGIN_ROWS):
        if not (fit := fit_bursts(_fill_in(_held(stamps), first))):
            raise UnevenStamps("keep to no steady rate")
        rows = fit.gap_rows + first
        own = (own_rows.start < rows) & (rows <= own_rows.stop)
        grids.append(SampleGrid(fit.period, fit.uncertainty, rows[own], fit.gap_sizes[own], fit.unseen_loss))
    return _join(clock, grids)


def unless_bursts(clock: Channel, grid: SampleGrid) -> SampleGrid:
    """Rows that are stamped in quick bursts also fit a fast grid that is full of gaps."""
    if len(grid.gap_rows) < 4 or np.median(np.diff(grid.gap_rows)) > _LONGEST_BURST:
        return grid
    steps = np.diff(clock.head(_BLOCK_ROWS)) / grid.period
    pauses = steps[steps > 1.5]
    on_grid = np.mean(np.abs(pauses - np.round(pauses)) < 0.1) > 0.9 if len(pauses) else True
    lost = grid.gap_sizes.sum() / clock.length
    if on_grid and lost < 0.2:
        return grid
    with contextlib.suppress(UnevenStamps):
        arrivals = fit_arrivals(clock)
        return grid if arrivals.period < (1 + _SAME_RATE) * grid.period else arrivals
    if lost > 1:
        raise UnevenStamps("come in bursts that keep to no steady rate")
    return grid


def _blocks(clock: Channel, margin: int) -> Iterator[tuple[Floats, int, range]]:
    """Stamps, the row of the first, and the rows without the margins. Neighbours share one row."""
    edges = np.linspace(0, clock.length, clock.length // _BLOCK_ROWS + 2).astype(int).tolist()
    for start, stop in itertools.pairwise(edges):
        first = max(start - margin, 0)
        yield clock.read(first, min(stop + margin + 1, clock.length)), first, range(start, stop)


def _join(clock: Channel, grids: list[SampleGrid]) -> SampleGrid:
    periods = np.array([grid.period for grid in grids])
    period, spread = float(periods.mean()), float(np.ptp(periods) / periods.mean())
    uncertainty = max(grid.uncertainty for grid in grids)
    if not spread <= _SAME_RATE + 2 * uncertainty:
        raise UnevenStamps(f"are uneven: their rate changes by {spread:.1%} along the recording")
    rows = np.concatenate([grid.gap_rows for grid in grids])
    sizes = np.concatenate([grid.gap_sizes for grid in grids])
    if is_mostly_gaps(clock.length, clock.length + sizes.sum(dtype=float)):
        raise UnevenStamps(
            f"are uneven: they jump at data row {rows[np.argmax(sizes)] + 1:,} by far more than the "
            "recording holds"
        )
    return replace(
        grids[0], period=period, uncertainty=uncertainty, gap_rows=rows[sizes > 0], gap_sizes=sizes[sizes > 0]
    )


def _fit_block(stamps: Floats, first_row: int) -> SampleGrid:
    stamps, resolution = _fill_in(stamps, first_row), _resolution(stamps[np.isfinite(stamps)])
    steps = np.diff(stamps)
    if steps.min() < 0:
        row = first_row + np.argmax(steps < 0) + 2
        raise UnevenStamps(f"are uneven: they run backwards at data row {row:,}")
    repeats = np.mean(steps == 0)
    if repeats > 0.6 or (stamps[-1] - stamps[0] < 1000 * resolution and repeats > _RARE_GAPS):
        raise UnevenStamps("repeat, so they are too coarse to give the rate")

    usual = float(np.median(steps)) or resolution
    long_steps, surely_gaps = steps > 1.5 * usual, steps > 1.5 * usual + resolution
    # Rounding makes long steps too, but then there are many.
    for gaps in [long_steps] if long_steps.mean() < _RARE_GAPS else [surely_gaps, long_steps]:
        if gaps.mean() <= _MOST_GAPS and (grid := _fit_runs(stamps - stamps[0], gaps, resolution)):
            return replace(grid, gap_rows=grid.gap_rows + first_row)
    worst = int(np.argmax(np.abs(steps - usual)))
    raise UnevenStamps(
        f"are uneven: the usual step is {usual:.6g}, but it is {steps[worst]:.6g} at data row "
        f"{first_row + worst + 2:,}"
    )


def _held(stamps: Floats) -> Floats:
    """Where only the first row of each packet has a stamp, the others get it too."""
    known = np.isfinite(stamps)
    if known.mean() > 1 - _MOST_GAPS:
        return stamps
    rows = np.arange(len(stamps))
    last_known = np.maximum.accumulate(np.where(known, rows, np.argmax(known)))
    return np.where(rows - last_known < _LONGEST_BURST, stamps[last_known], np.nan)


def _fill_in(stamps: Floats, first_row: int) -> Floats:
    """A row without a stamp lies between its neighbours."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) == len(stamps):
        return stamps
    if len(known) < (1 - _MOST_GAPS) * len(stamps):
        row = first_row + np.argmin(np.isfinite(stamps)) + 1
        raise UnevenStamps(f"are incomplete: data row {row:,} has none")
    rows = np.arange(len(stamps))
    step = np.median(np.diff(stamps[known]))
    return np.asarray(
        np.interp(rows, known, stamps[known]) + step * (rows - np.clip(rows, known[0], known[-1]))
    )


def _resolution(stamps: Floats) -> float:
    """The last decimal place in use at the end, where a fixed number of digits resolves least."""
    tail = stamps[-500:]
    single = np.array_equal(tail, tail.astype(np.float32)) and not np.array_equal(tail, np.round(tail))
    noise = 2 * float(np.abs(tail).max() * np.finfo(np.float32 if single else np.float64).eps)
    for place in 10.0 ** np.arange(9, -10, -1):
        if np.ptp(tail) >= place > 8 * noise and np.abs(tail - np.round(tail / place) * place).max() <= noise:
            return float(place) + noise
    return noise


def _fit_runs(stamps: Floats, gaps: NDArray[np.bool_], resolution: float) -> SampleGrid | None:
    """One straight line's slope through all the runs between gaps, if they keep close to it."""
    run = np.concatenate([[0], np.cumsum(gaps)])
    sizes = np.bincount(run)
    rows, times = (
        v - (np.bincount(run, v) / sizes)[run] for v in (np.arange(len(stamps), dtype=float), stamps)
    )
    period = float(rows @ times / (rows @ rows))
    spread = float(np.ptp(times - period * rows))
    steps, slack = np.diff(stamps), resolution + _JITTER * period
    if not (
        1e-30 < period < 1e30
        and spread <= slack + _DRIFT * period * len(stamps)
        and np.abs(steps[~gaps] - period).max() <= slack
    ):
        return None
    lost = np.clip(np.round(steps[gaps] / period) - 1, 0, 2**40).astype(np.int64)
    return SampleGrid(period, max(spread / (2 * period * sizes.max()), 1e-9), np.flatnonzero(gaps) + 1, lost)


def insert_gaps(read: SampleReader, rows: Positions, sizes: Positions) -> SampleReader:
    """Puts sizes[i] missing samples before the stored sample rows[i]."""
    lost = np.concatenate([[0], np.cumsum(sizes)])
    starts, ends = rows + lost[1:], np.append(rows, np.iinfo(np.int64).max)

    def read_with_gaps(start: int, stop: int) -> Floats:
        places = np.arange(start, stop)
        run = np.searchsorted(starts, places, side="right")
        places -= lost[run]
        stored = places < ends[run]
        values = np.full(stop - start, np.nan)
        if stored.any():
            first = int(places[np.argmax(stored)])
            values[stored] = read(first, first + int(stored.sum()))
        return values

    return read_with_gaps
