"""Finds the names and units of a table's columns in the lines above it."""

import re
from collections.abc import Sequence

from isoline.records.columns import split_title
from isoline.records.selection import names_ecg
from isoline.records.text.layout import OpenTable
from isoline.records.text.preamble import has_watch_layout, is_setting
from isoline.records.text.separators import SPACES, split_line
from isoline.records.units import MILLIVOLTS_PER, OTHER_UNIT, fold, parse_unit

_MOST_PREAMBLE_LINES = 500


def read_titles(table: OpenTable, filled_columns: int) -> tuple[list[tuple[str, str | None]], list[str]]:
    """Each column's name and unit, from a header row and a row of units below it; and the lines left over."""
    lines = [line for line in table.preamble[-_MOST_PREAMBLE_LINES:] if re.search(r"\w", line)]
    width = len(table.kinds)
    names, units = [""] * width, [""] * width
    ends_with_unit = has_watch_layout(lines) and not has_watch_layout(lines[:-1])
    if ends_with_unit and filled_columns == 1:
        return [("", None)] * width, lines  # a spreadsheet gave the values an empty second column
    below = _title_row(lines[-1], table) if lines else None
    if below and _is_unit_row(below):
        units, lines = below, lines[:-1]
    backs: Sequence[int] = range(1, min(len(lines), 3 if width > 1 else 1) + 1)
    if any(units) and width > 1 and table.separator != SPACES:
        backs = [back for back in backs if table.separator in lines[-back]]  # no message, such as "72 bpm"
    if rows := [(back, row) for back in backs if (row := _title_row(lines[-back], table))]:
        back, names = rows[1] if len(rows) > 1 and _is_category_row(rows[0][1]) else rows[0]
        del lines[-back]
    titles = [split_title(title) for title in names]
    if not any(names):
        return [split_title(unit.strip("-–")) for unit in units], lines
    return [
        (title, parse_unit(below) or unit or re.sub(r"^[\[(](.*)[\])]$", r"\1", below).strip(" -–") or None)
        for (title, unit), below in zip(titles, units, strict=True)
    ], lines


def _is_category_row(cells: list[str]) -> bool:
    """Such as RAW, CAL, RAW, CAL below the names."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and 2 * len(set(filled)) <= len(filled)


def _is_unit_row(cells: list[str]) -> bool:
    """No list holds every sensor's unit, but a row that has "mV" twice is no row of names."""
    volts = [cell for cell in cells if parse_unit(cell) in MILLIVOLTS_PER]
    return all(map(_is_unit_like, cells)) or len(set(volts)) < len(volts)


def _is_unit_like(cell: str) -> bool:
    return bool(
        parse_unit(cell)
        or OTHER_UNIT.fullmatch(fold(cell))
        or re.fullmatch(r"[\[(].*[\])]|[-–]?|[hms:.]+|.*interval|.* sec", cell)
    )


def _title_row(line: str, table: OpenTable) -> list[str] | None:
    # Of a preamble's "key=" lines, which may have a cell for each column, only the titles name them.
    line = re.sub(r"(?i)^\w{0,30}(title|name|label)s?=(?=\s*[,;\t])", "", line)
    if is_setting(line) or re.match(r"\W*(sep=|\w+=\s*[,;\t])", line):
        return None
    line = re.sub(r"^\s*(#|//|%)+ *(?=[^,;\t])", "", line)
    if table.separator == SPACES:
        line = re.sub(r" (?=[\[(])(?<=[^\s\])] )", "_", line)
    used = max(index for index, kind in enumerate(table.kinds) if kind != "missing") + 1
    width = len(table.kinds)
    if width == 1 and re.match(r"[^(\[]*[:,;\t=]\s*\S", line[:200]):
        return None  # a key and its value
    if width == 1 and " " in line.strip() and not (split_title(line)[1] or names_ecg(line)):
        return None  # a message, such as "battery low"
    for cells in (split_line(line, table.separator), re.split(r"\s{2,}|\t|[,;]", line.strip()), line.split()):
        cells = [" ".join(cell[:200].split()).strip("'\"") for cell in cells]
        if len(cells) >= used and not any(cells[width + 1 :]):
            return (cells + [""] * width)[:width]
    *others, last = split_line(line, table.separator)
    if others and split_title(last)[1] in MILLIVOLTS_PER and "text" not in table.kinds:
        return (others + [last] * width)[:width]  # one title for all the samples of a packet
    return None
