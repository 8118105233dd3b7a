"""Parses the cells of a table, block by block, into channels."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isoline.records.packets import stored_packets
from isoline.records.recording import MAX_CHANNELS, UNTITLED, Channel, RecordError
from isoline.records.selection import is_lead_name, names_ecg
from isoline.records.store import Store, StoredColumn
from isoline.records.text.cells import (
    JOINT,
    Calendar,
    decimal_marks,
    joined_list,
    kind_of,
    parse_clocks,
    parse_numbers,
    pieces,
    tidy,
    without_unit,
)
from isoline.records.text.layout import OpenTable

_SAMPLE_CELLS = 500


class _Column:
    def __init__(self, kind: str, store: Store) -> None:
        self.kind, self.name, self.stored = kind, store.name, StoredColumn(store)
        self.unit = "s" if kind == "clock" else None
        self.decimal = "." if kind == "list" else None
        self.calendar = Calendar()
        self.sizes = StoredColumn(store)
        self.is_filled = kind in ("clock", "list")
        self.fault: str | None = None
        self.worded, self.first_word = 0, ""
        self.words: list[str] = []

    def add(self, cells: Sequence[str], lines: NDArray[np.int64]) -> None:
        if self.kind == "text":
            self.words += map(tidy, cells[: MAX_CHANNELS + 1 - len(self.words)])
        elif self.kind == "clock":
            self.stored.extend(parse_clocks(cells, self.calendar))
        elif self.kind == "list":
            self._add_lists([joined_list(tidy(cell)) for cell in cells], lines)
        else:
            self.is_filled = self.is_filled or any(map(tidy, set(cells)))
            self._add_numbers(cells, lines)

    def _add_lists(self, lists: list[str], lines: NDArray[np.int64]) -> None:
        sizes = [cell.count(JOINT) + bool(cell) for cell in lists]
        self.sizes.extend(sizes)
        ends, done = np.cumsum(sizes), 0
        for cells in pieces(JOINT.join(filter(None, lists)), JOINT) if any(lists) else []:
            self._add_numbers(cells, lines[np.searchsorted(ends, done + np.arange(len(cells)), side="right")])
            done += len(cells)

    def _add_numbers(self, cells: Sequence[str], lines: NDArray[np.int64]) -> None:
        numbers = parse_numbers(cells, self.decimal or ".")
        self.stored.extend(numbers.values)
        self.worded += len(numbers.worded_rows)
        for row in numbers.worded_rows[: not self.first_word]:
            self.first_word = f"{cells[row].strip()[:40]!r} in line {lines[row]:,}"
        for row in numbers.bad_rows[: not self.fault]:
            self.fault = (
                f"{self.name}, line {lines[row]:,}: {cells[row].strip()[:40]!r} is not a number like "
                "the others in its column. Correct it, or write NaN for a missing sample"
            )


def read_columns(table: OpenTable, name: str) -> dict[int, Channel]:
    """The columns of numbers, lists and times, by their place in the row. Adds to the table's notes."""
    store = Store(name)
    columns = [_Column(kind, store) for kind in table.kinds]
    for rows in table.blocks:
        cells = list(rows.columns)
        for index, column in enumerate(columns):
            if column.kind in ("number", "missing") and (column.unit or not column.stored.length):
                cells[index], column.unit = without_unit(cells[index], column.unit)
        _settle_decimal_marks(columns, cells, table.notes)
        for column, own in zip(columns, cells, strict=True):
            column.add(own, rows.line_numbers)
    names = _row_names(columns, name)
    table.notes.extend(
        f"{column.worded:,} cell(s) hold text and count as missing, first {column.first_word}"
        for column in columns
        if column.worded
    )
    return {
        index: Channel(
            f"{UNTITLED} {index + 1}",
            column.stored.length,
            column.stored.read,
            unit=column.unit,
            fault=column.fault,
            packets=stored_packets(column.sizes, names) if column.sizes.length else None,
        )
        for index, column in enumerate(columns)
        if column.stored.length and column.is_filled
    }


def _row_names(columns: list[_Column], name: str) -> tuple[str, ...]:
    """Columns of text are passed over, unless they say that the rows belong to different leads."""
    has_lists = any(column.sizes.length for column in columns)
    for words in (column.words for column in columns if len(set(column.words)) > 1):
        if has_lists and len(set(words)) == len(words) <= MAX_CHANNELS and any(map(names_ecg, words)):
            return tuple(words)
        if all(map(is_lead_name, set(words))):
            raise RecordError(
                f"{name} has the rows of several leads ({', '.join(sorted(set(words))[:20])}) in one column: "
                "give each lead a column of its own, or keep one lead's rows"
            )
    return ()


def _settle_decimal_marks(columns: list[_Column], cells: list[Sequence[str]], notes: list[str]) -> None:
    """For each column, in the first block where it has a point or a comma."""
    numeric = [(c, own) for c, own in zip(columns, cells, strict=True) if c.kind not in ("text", "list")]
    unsettled = {}
    for column, own in numeric:
        if column.decimal is None and ("." in (text := "".join(own)) or "," in text):
            marked = [cell for cell in own if "." in cell or "," in cell]
            sample = [*own[:: len(own) // _SAMPLE_CELLS | 1], *marked[:: len(marked) // _SAMPLE_CELLS | 1]]
            unsettled[column] = sample, decimal_marks(sample)
    in_file = {mark for _, marks in unsettled.values() for mark in marks}
    for column, (sample, marks) in unsettled.items():
        column.decimal = _decimal_mark(sample, marks, in_file, notes)


def _decimal_mark(cells: Sequence[str], own: set[str], in_file: set[str], notes: list[str]) -> str:
    for marks in (own, in_file):
        if len(marks) == 1:
            return next(iter(marks))
    numbers = [tidy(cell) for cell in cells if kind_of(cell) == "number"]
    commas, points = (sum(mark in cell for cell in numbers) for mark in ",.")
    usual, other = (",", ".") if commas > points else (".", ",")
    if own or not (commas or points):
        return usual
    # Every mark has three digits after it. Beside plain values in the hundreds, it separates thousands.
    if any(re.fullmatch(r"-?\d{3}", cell) for cell in numbers):
        return other
    if usual == ",":
        notes.append(f"{next(cell for cell in numbers if ',' in cell)!r} is read with a decimal comma")
    return usual
