"""Joins packets of successive samples, in columns or in lists, into one signal."""

import itertools
import re
from dataclasses import replace
from functools import partial

import numpy as np

from isoline.records.packet_search import distance, find_packets, without_hum
from isoline.records.recording import UNTITLED, Channel, Floats, Packets, SampleReader
from isoline.records.selection import is_lead_name
from isoline.records.store import StoredColumn

EMPTY = "empty"
"""The sensor of a column without any value, which is of use only as a place in a packet."""

_PROBE_VALUES, _FEWEST_PROBE_ROWS, _PROBES = 40_000, 500, 4
_SURELY_A_PACKET = 32  # values in a list; fewer may be a time stamp and some leads


def _probe(columns: list[Channel]) -> Floats:
    """Rows from all over the table, since the electrodes may be put on after the log has begun."""
    length = min(column.length for column in columns)
    size = max(_PROBE_VALUES // len(columns), _FEWEST_PROBE_ROWS) // _PROBES
    if length <= _PROBES * size:
        return np.column_stack([column.head(length) for column in columns])
    starts = np.linspace(0, length - size, _PROBES).astype(int).tolist()
    return np.column_stack([np.concatenate([c.read(at, at + size) for at in starts]) for c in columns])


def _stem(column: Channel) -> str:
    return re.sub(r"\d+", "", column.name)


def join_columns(columns: list[Channel], notes: list[str]) -> tuple[list[Channel], int]:
    """The signals that the rows hold packets of, and the packets' size; or the filled columns, and 1."""
    filled = [column for column in columns if column.sensor != EMPTY]
    leads = {column.name for column in filled if is_lead_name(column.name)}
    are_leads = len(leads) > 1 and not all(re.search(r"\d", name) for name in leads)  # v1, v2 may be values
    if len(filled) < 2 or are_leads or len({column.length for column in columns}) > 1:
        return filled, 1
    # Sorting titles puts "ecg10" before "ecg2", and some devices send the newest sample first.
    by_number = sorted(columns, key=lambda column: re.sub(r"\d+", lambda n: n[0].zfill(9), column.name))
    is_numbered = len(set(map(_stem, columns))) < len(columns) / 2
    orders = dict.fromkeys(map(tuple, (by_number if is_numbered else columns, columns, columns[::-1])))
    probes = dict(zip(columns, _probe(columns).T, strict=True))
    found = [groups for order in orders if (groups := _packets_in(list(order), probes))]
    if not found:
        return filled, 1
    groups = max(found, key=lambda groups: _fit(groups[0], probes))
    size = len(groups[0])
    groups.sort(key=lambda group: columns.index(group[0]))
    packed = [column for group in groups for column in group]
    notes.append(f"each row is read as a packet of {size} successive samples")
    if holes := [column.name for column in packed if not np.isfinite(probes[column]).any()]:
        notes.append(f"{len(holes)} empty column(s) in the packets are missing samples, first {holes[0]}")
    stems = set(map(_stem, packed)) - {UNTITLED + " "}
    if beside := [c for c in columns if c not in packed and (c in filled or _stem(c) in stems)]:
        notes.append(f"{len(beside)} column(s) beside the packets are left out")
    return list(map(_joined, groups)), size


@np.errstate(all="ignore")
def _fit(packet: list[Channel], probes: dict[Channel, Floats]) -> tuple[int, float]:
    """The more columns the better, and then the more smoothly each row runs on into the next."""
    parts = [probes[column] for column in packet if np.isfinite(probes[column]).any()]
    ends = np.column_stack([parts[0], parts[-1]])
    first, last = without_hum(ends[np.isfinite(ends).all(axis=1)]).T
    return len(parts), -float(np.var(first[1:] - last[:-1]))


@np.errstate(all="ignore")
def _packets_in(order: list[Channel], probes: dict[Channel, Floats]) -> list[list[Channel]]:
    """A column without values may hold the place of a sample."""
    table = np.column_stack([probes[column] for column in order])
    filled = np.flatnonzero(np.isfinite(table).any(axis=0)).tolist()
    for left, right in itertools.pairwise(filled):
        if right > left + 1 and len({_stem(column) for column in order[left : right + 1]}) == 1:
            table[:, left + 1 : right] = np.linspace(table[:, left], table[:, right], right - left + 1).T[
                :, 1:-1
            ]
    chains = [chain for chain in find_packets(table) if len(set(chain) & set(filled)) > 1]
    stem = _stem(order[chains[0][0]]) if len(chains) == 1 else UNTITLED
    if not stem.startswith(UNTITLED):
        (chain,), in_file = chains, list(probes)
        ends = [at for at, c in enumerate(order) if _stem(c) == stem and at not in filled and at not in chain]
        last = max(in_file.index(order[at]) for at in chain)
        leading = [at for at in ends if in_file.index(order[at]) < last]
        # Those at the end of the row may be there for longer packets than came.
        is_skipped = _skips_between_rows(table[:, chain], len(leading), len(ends))
        chains = [sorted(chain + (ends if is_skipped else leading))]
    return [[order[at] for at in chain] for chain in chains]


def _skips_between_rows(packets: Floats, few: int, many: int) -> bool:
    """Whether the step from row to row is more like one over `many` missing samples than over `few`."""
    packets = packets[np.isfinite(packets).all(axis=1)]
    onward = distance(packets[1:, 0], packets[:-1, -1])
    lags = (min(missing + 1, packets.shape[1] - 1) for missing in (few, many))
    short, long = (distance(packets[:, lag:], packets[:, :-lag]).mean() for lag in lags)
    return bool(onward > (short + long) / 2 > short)


def _joined(parts: list[Channel]) -> Channel:
    size, rows = len(parts), parts[0].length

    def read(start: int, stop: int) -> Floats:
        first, last = start // size, -(-stop // size)
        values = np.column_stack([part.read(first, last) for part in parts]).ravel()
        return values[start - first * size : stop - first * size]

    in_last_row = len(np.trim_zeros(np.isfinite(read((rows - 1) * size, rows * size)), "b"))
    words = [re.findall(r"\d+|\D+", part.name) for part in parts]
    shared = "".join(column[0] for column in zip(*words, strict=False) if len(set(column)) == 1)
    return replace(
        parts[0],
        name=shared.replace("[]", "").strip(" _-") or parts[0].name,
        length=(rows - 1) * size + in_last_row,
        read=read,
        unit=next((part.unit for part in parts if part.unit), None),
        fault=next((part.fault for part in parts if part.fault), None),
    )


def stored_packets(sizes: StoredColumn, names: tuple[str, ...] = ()) -> Packets:
    """A day of short lists has tens of millions of sizes, so they get two bytes each where that is enough."""
    parts = [np.empty(0, dtype=np.int16)]
    for start in range(0, sizes.length, 1 << 20):
        part = sizes.read(start, start + (1 << 20))
        parts.append(part.astype(np.int16 if part.max() < 2**15 else np.int64))
    return Packets(np.concatenate(parts), names)


def common_size(column: Channel) -> int | None:
    """Of the lists in a column, if all have the same. The last may be shorter."""
    assert column.packets is not None
    sizes = column.packets.sizes
    return int(sizes[0]) if np.all(sizes[:-1] == sizes[0]) and 0 < sizes[-1] <= sizes[0] else None


def unless_rows(column: Channel) -> list[Channel]:
    """Short lists of one size may be rows, such as [time, value]. Then these are their columns."""
    size = common_size(column) if column.packets else None
    if size is None or size >= _SURELY_A_PACKET:
        return [column]
    rows = column.length // size
    parts = [
        replace(
            column,
            name=f"{column.name} {index + 1}" if size > 1 else column.name,
            length=rows,
            read=partial(_every, column.read, size, index),
            packets=None,
        )
        for index in range(size)
    ]
    return [column] if find_packets(_probe(parts)) == [list(range(size))] else parts


def _every(read: SampleReader, size: int, index: int, start: int, stop: int) -> Floats:
    step = (1 << 20) // size
    parts = (
        read(at * size, min(at + step, stop) * size)[index::size].copy() for at in range(start, stop, step)
    )
    return np.concatenate([np.empty(0), *parts])


def for_each_sample(row_values: Channel, column: Channel) -> Channel:
    """A column with a value for each list of `column`, repeated for each of the list's samples."""
    assert column.packets is not None
    ends = np.cumsum(column.packets.sizes)

    def read(start: int, stop: int) -> Floats:
        rows = np.searchsorted(ends, np.arange(start, stop), side="right")
        return np.asarray(row_values.read(int(rows[0]), int(rows[-1]) + 1).take(rows - rows[0]))

    return replace(row_values, length=column.length, read=read)


def one_by_one(column: Channel, names: list[str]) -> list[Channel]:
    """Each list of a column as a signal of its own."""
    assert column.packets is not None
    sizes = column.packets.sizes.tolist()

    def read(first: int, start: int, stop: int) -> Floats:
        return column.read(first + start, first + stop)

    return [
        replace(column, name=name, length=size, read=partial(read, sum(sizes[:row])), packets=None)
        for row, (name, size) in enumerate(zip(names, sizes, strict=True))
    ]
