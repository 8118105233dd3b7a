"""Settles a table's sample rate and gaps from its time stamps and counters, and from what is stated."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from isoline.records.limits import is_mostly_gaps
from isoline.records.recording import MAX_FS, MIN_FS, Channel, Floats, RecordError
from isoline.records.time_stamps import SampleGrid, UnevenStamps, fit_arrivals, fit_stamps, unless_bursts
from isoline.records.units import SECONDS_PER

_BLOCK_ROWS = 1 << 20
_FASTEST_GUESS_HZ = 20_000
_EPOCH_MS = (1e12, 4e12)  # the years 2001 to 2096


@dataclass(frozen=True)
class Rates:
    stated: float | None
    """By the file."""
    user: float | None


def read_clocks(
    name: str, clocks: list[Channel], per_row: int, rates: Rates, notes: list[str]
) -> tuple[SampleGrid | None, float | None]:
    """The grid of the samples, of which each row holds `per_row`, and their rate."""
    for clock in clocks:
        if clock.fault and rates.user is None:
            raise RecordError(clock.fault)
    try:
        clock, grid = _best_grid(list(map(_unwrapped, clocks)))
    except UnevenStamps as problem:
        if rates.user is None:
            raise RecordError(
                f"{name}: {problem}. If the samples themselves are evenly spaced, give their rate with "
                f"--fs{_rate_hint(clocks[0], per_row, rates.stated)}; if not, resample them first"
            ) from None
        notes.append(f"{problem}; as --fs is given, the rows are taken as evenly spaced")
        return None, rates.stated
    grid = grid.of_packets(per_row)
    fs = _rate(name, clock, grid, rates.user or rates.stated, notes)
    if fs and rates.stated and not rates.user and not math.isclose(fs, rates.stated, rel_tol=0.01):
        raise RecordError(
            f"{name} states {rates.stated:g} Hz, but its time stamps give {fs:g} Hz. Say which with --fs"
        )
    if not (fs or rates.stated or rates.user):
        raise RecordError(
            f"{name}: {clock.name!r} counts in ones and has no unit, so it gives no sample rate. "
            "Give the rate with --fs"
        )
    if grid.unseen_loss is not None:
        notes.append(
            f"the time stamps in {clock.name!r} come in bursts or jitter about a steady rate, so the samples "
            f"are taken as evenly spaced; a loss of up to {math.ceil(grid.unseen_loss):,} would not show"
        )
    return grid, rates.stated or fs


@np.errstate(all="ignore")
def _unwrapped(clock: Channel) -> Channel:
    """A timer of 16 or 32 bits starts again from 0, as Arduino's micros() does after 71 minutes."""
    wraps, sizes = [np.empty(0, dtype=np.int64)], set()
    for start in range(0, clock.length, _BLOCK_ROWS):
        stamps = clock.read(start, min(start + _BLOCK_ROWS + 1, clock.length))
        falls = np.flatnonzero(np.diff(stamps) < -0.9 * 2**16)
        # Any other fall, such as a reset, is left to be reported.
        for size, longest_step in ((2.0**16, 2**11), (2.0**32, 2**21)):
            near = falls[(stamps[falls] < size) & (stamps[falls + 1] + size - stamps[falls] < longest_step)]
            if len(near):
                wraps.append(start + near + 1)
                sizes.add(size)
                break
    if len(sizes) != 1:
        return clock
    rows, size = np.concatenate(wraps), sizes.pop()

    def read(start: int, stop: int) -> Floats:
        return clock.read(start, stop) + size * np.searchsorted(rows, np.arange(start, stop), side="right")

    return replace(clock, read=read)


def _best_grid(clocks: list[Channel]) -> tuple[Channel, SampleGrid]:
    """The first clock that runs evenly decides: arrival times often stand beside the sensor's own."""
    problems, in_bursts = [], []
    for clock in clocks:
        try:
            grid = unless_bursts(clock, fit_stamps(clock))
        except UnevenStamps as problem:
            problems.append((clock, problem))
            continue
        if grid.unseen_loss is None:
            return clock, grid
        in_bursts.append((clock, grid))
    for clock, _ in problems:
        with contextlib.suppress(UnevenStamps):
            in_bursts.append((clock, fit_arrivals(clock)))
    if not in_bursts:
        raise UnevenStamps(f"the time stamps in {problems[0][0].name!r} {problems[0][1]}")
    return min(in_bursts, key=lambda found: found[1].uncertainty)


def _rate(
    name: str, clock: Channel, grid: SampleGrid, expected: float | None, notes: list[str]
) -> float | None:
    if clock.unit in SECONDS_PER:
        return grid.rate(SECONDS_PER[clock.unit])
    if math.isclose(grid.period, 1) and not _EPOCH_MS[0] < clock.head(1)[0] < _EPOCH_MS[1]:
        return None  # milliseconds or sample numbers
    # The usual rates span less than a factor of 1,000, so at most one unit fits.
    middle = expected or math.sqrt(MIN_FS * MAX_FS)
    unit = min(
        ("s", "ms", "µs", "ns"), key=lambda unit: abs(math.log(middle * grid.period * SECONDS_PER[unit]))
    )
    fs = grid.rate(SECONDS_PER[unit])
    is_round = MAX_FS < fs <= _FASTEST_GUESS_HZ and not (fs % 100 and fs % 128)
    if not (expected or MIN_FS <= fs <= MAX_FS or is_round):
        raise RecordError(
            f"{name}: {clock.name!r} has no unit and steps by {grid.period:.6g}. Taken as {unit}, that is "
            f"{fs:,g} Hz, which is unusual for an ECG. Give the rate with --fs"
        )
    notes.append(f"{clock.name!r} is taken as the time in {unit} (if it is not, give the rate with --fs)")
    return fs


def _rate_hint(clock: Channel, per_row: int, stated_fs: float | None) -> str:
    if stated_fs:
        return f" (the file states {stated_fs:g} Hz)"
    span = float(clock.read(clock.length - 1, clock.length)[0]) - float(clock.read(0, 1)[0])
    if clock.unit not in SECONDS_PER or not 1e-30 < span < 1e30:
        return ""
    return f" (they average {per_row * (clock.length - 1) / (span * SECONDS_PER[clock.unit]):.5g} Hz)"


@np.errstate(all="ignore")
def read_counter(counter: Channel) -> SampleGrid | None:
    """A skipped number is a lost row. A counter that repeats, or wraps oddly, says nothing."""
    starts = range(0, counter.length, _BLOCK_ROWS)
    rows, steps, largest = [], [], -math.inf
    for start in starts:
        counts = counter.read(start, min(start + _BLOCK_ROWS + 1, counter.length))
        largest = max(largest, float(np.fmax.reduce(counts)))
        odd = np.flatnonzero(np.abs(np.diff(counts) - 1) > 0)
        if len(odd) > len(counts) / 4:
            return None
        rows.append(start + odd + 1)
        steps.append(counts[odd + 1] - counts[odd])
    lost = np.concatenate(steps) - 1
    if 0 <= largest < 2**53 and math.log2(largest + 1).is_integer():
        lost[lost < -1] += largest + 1
    if np.any(lost < 0) or np.any(lost % 1) or is_mostly_gaps(counter.length, counter.length + lost.sum()):
        return None
    return SampleGrid(1, 0, np.concatenate(rows)[lost > 0], lost[lost > 0].astype(np.int64))


def in_samples(counted: SampleGrid, sizes: np.ndarray) -> SampleGrid:
    """For packets of uneven sizes: a lost one is taken to have had the usual size."""
    lost = np.round(counted.gap_sizes * sizes.mean()).astype(np.int64)
    return replace(counted, gap_rows=np.cumsum(sizes)[counted.gap_rows - 1], gap_sizes=lost)
