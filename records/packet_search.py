"""Tells a row of successive samples from a row of leads, by the values alone.

In a packet each value is nearer to the next than to its own column's in the next row, and the last runs on
into the next row's first. Leads may be alike too, but they do not run on like that.
"""

from collections.abc import Iterator

import numpy as np

from isoline.records.recording import Floats

_FEWEST_ROWS = 8
_FEWEST_FOR_A_SPECTRUM = 32
_FEWEST_STEEP_ROWS = 50
_STEEP_SHARE = 0.04  # of the time, in the QRS
_MOST_INTERLEAVED = 12
_AVERAGED_ROWS = 25
_NEARER = 0.93


def distance(a: Floats, b: Floats) -> Floats:
    """By column. The root keeps the few large steps of a QRS, or of a lost packet, from deciding."""
    return np.asarray(np.sqrt(np.abs(a - b)).mean(axis=0))


@np.errstate(all="ignore")
def find_packets(table: Floats) -> list[list[int]]:
    """Groups of columns that are successive samples of one signal."""
    is_filled = np.isfinite(table).sum(axis=0) > np.isfinite(table).sum(axis=0).max(initial=0) / 2
    table = np.where(is_filled, table, np.nan)[np.isfinite(table[:, is_filled]).all(axis=1)]
    if len(table) < _FEWEST_ROWS:
        return []
    best: list[list[int]] = []
    for rows, next_rows, is_partial in _views(table):
        chains = _chains(rows, next_rows)
        if best and chains and chains[0][1] - chains[0][0] != best[0][1] - best[0][0]:
            continue  # hum that leads share makes them look like one, and one look like several
        is_more = sum(map(len, chains)) > sum(map(len, best))
        if is_more and (not is_partial or all(_is_one_signal(table[:, chain]) for chain in chains)):
            best = chains
        if sum(map(len, best)) == is_filled.sum():
            break
    return best


def _is_one_signal(columns: Floats) -> bool:
    """In the QRS alone, one lead can pass for another's next sample. But leads differ in slow waves too."""
    steps = np.diff(columns, axis=1)
    size = min(len(steps) // 8, _AVERAGED_ROWS)
    means = steps[: len(steps) // size * size].reshape(-1, size, steps.shape[1]).mean(axis=1)
    # The steps of one signal average out as noise does, or faster.
    return bool(size * means.var(axis=0).mean() < 1.5 * steps.var(axis=0).mean())


def _views(table: Floats) -> Iterator[tuple[Floats, Floats, bool]]:
    """Rows, the row after each, and whether they are only the steepest, whose steps stand out of noise.

    Every filter runs down the columns, and alike in all. So it leaves packets packets, and leads leads.
    """
    quiet = without_hum(table)
    yield quiet[:-1], quiet[1:], False
    yield table[:-1], table[1:], False
    for taps in (1, 3, 9) if len(table) > 10 * _FEWEST_STEEP_ROWS else ():
        # A mean of every other row keeps the noise of neighbouring rows independent.
        smooth = np.mean([quiet[2 * tap : len(table) - 2 * (taps - 1 - tap)] for tap in range(taps)], axis=0)
        slopes = np.nansum(np.abs(smooth[3:] - smooth[:-3]), axis=1)
        steep = np.argsort(slopes)[-max(round(_STEEP_SHARE * len(table)), _FEWEST_STEEP_ROWS) :] + 1
        yield smooth[steep], smooth[steep + 1], True


def without_hum(table: Floats) -> Floats:
    """Cuts the spectrum's peaks down to their surroundings, wherever the rows' rate has folded them to."""
    from scipy.ndimage import median_filter

    if len(table) < _FEWEST_FOR_A_SPECTRUM:
        return table
    spectrum = np.fft.rfft(table, axis=0)
    level = np.nansum(np.abs(spectrum), axis=1)
    around = median_filter(level, min(max(len(level) // 8, 9), 201), mode="mirror")
    gain = np.where(level > 2 * around, around / level, 1)
    return np.fft.irfft(spectrum * gain[:, None], len(table), axis=0)


def _chains(rows: Floats, next_rows: Floats) -> list[list[int]]:
    """The longest packets, for the number of signals taking turns in a row that gives the smallest steps."""
    down = distance(rows, next_rows)
    usual_down = np.median(down[down > 0]) if np.any(down > 0) else 0
    best: tuple[float, list[list[int]]] = (np.inf, [])
    for stride in range(1, min(rows.shape[1] // 2, _MOST_INTERLEAVED) + 1):
        across = distance(rows[:, stride:], rows[:, :-stride])
        linked = across < _NEARER * np.maximum(np.minimum(down[stride:], down[:-stride]), usual_down)
        linked &= (down[stride:] > 0) & (down[:-stride] > 0)
        chains = []
        for turn in (turn for turn in range(stride) if linked[turn::stride].any()):
            steps, links = across[turn::stride], linked[turn::stride]
            usual = float(np.median(steps[links]))
            # Few rows measure each distance only roughly.
            links = links & (steps <= (1.25 + 5 / len(rows) ** 0.5) * usual)
            edges = turn + stride * np.flatnonzero(np.diff(links, prepend=False, append=False))
            for first, last in edges.reshape(-1, 2).tolist():
                chain = list(range(first, last + 1, stride))
                onward = distance(next_rows[:, first], rows[:, last])
                if 0.5 * usual < onward < min(_NEARER * down[chain].mean(), 2 * usual):
                    chains.append(chain)
        if chains and (step := float(np.median(across[linked]))) < best[0]:
            best = step, sorted(chain for chain in chains if len(chain) == max(map(len, chains)))
    return best[1]
