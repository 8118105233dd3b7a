"""Finds, from the first lines of a text file, where its table of values starts and what its columns hold."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from isoline.records.recording import MAX_LEADS, RecordError, check_channel_count
from isoline.records.selection import names_ecg
from isoline.records.text.cells import JOINT, is_message, kind_of, tidy
from isoline.records.text.preamble import is_setting
from isoline.records.text.rewriting import as_plain_rows, shortened
from isoline.records.text.rows import COMMENT, VALUE_KINDS, Cutter, Rows, is_data, is_rule
from isoline.records.text.separators import SPACES, find_separator, split_line

_SAMPLE_LINES = 400
_HEAD_CHARACTERS = 500_000
_LONGEST_HEAD = 150_000_000  # which a long row for each lead can fill
_LONGEST_PREAMBLE = 10_000  # lines
_DIGIT = re.compile(r"\d")
_CHATTY_LINES = 30
_RUN = 5  # this many data rows in a row start the table


@dataclass(frozen=True)
class OpenTable:
    preamble: list[str]
    """The lines above the first row of values."""
    separator: str
    kinds: list[str]
    blocks: Iterator[Rows]
    notes: list[str]
    """Complete once the blocks have been read."""


def open_table(blocks: Iterator[list[str]], name: str) -> OpenTable:
    """`blocks` are the file's lines."""
    head, is_whole = _head(blocks)
    blocks = as_plain_rows(head, blocks, is_whole, name)
    head, is_whole = _head(blocks)
    lines = shortened(head, name)
    sample = _sample(lines)
    if not sample:
        raise RecordError(f"{name} holds no rows of numbers")
    separator = find_separator(lines, sample, name)
    rows = [split_line(line, separator) for line in sample]
    check_channel_count(name, Counter(map(len, rows)).most_common(1)[0][0])
    tag = _tag(rows)
    kinds = _column_kinds([row for row in rows if tag is None or row[:1] == [tag]])
    filler = f"{separator} \t"
    filled = [at for at, line in enumerate(lines) if line.strip(filler).strip() and not COMMENT.match(line)]

    def row(index: int) -> list[str]:
        return split_line(lines[filled[index]], separator)

    first = _start(row, len(filled), kinds, name)
    if first and separator != SPACES and (extra := _optional_columns(row, first, len(filled), len(kinds))):
        kinds += ["missing"] * extra
        check_channel_count(name, len(kinds))
        first = _start(row, len(filled), kinds, name)
    header = lines[filled[first - 1]] if first else None
    preamble = lines[: filled[first]]
    if _counts_rows(row(first), len(filled) - first - 1, is_whole):
        first += 1
    notes = []
    if (above := sum(is_data(row(at), kinds) for at in range(first))) > _RUN:
        notes.append(f"{above:,} lines above line {filled[first] + 1:,} look like values, but are not read")
    if _may_be_numbered_header(row(first)) and "." in sample[-1]:
        notes.append(
            f"line {filled[first] + 1:,} ({lines[filled[first]].strip()}) is read as values; "
            "if it numbers the columns, as pandas does, delete it"
        )
    cutter = Cutter(name, separator, kinds, header, tag, notes)
    body = itertools.chain([head[filled[first] :]], blocks)
    return OpenTable(preamble, separator, kinds, cutter.cut(body, filled[first] + 1), notes)


def _head(blocks: Iterator[list[str]]) -> tuple[list[str], bool]:
    """The first lines, and whether they are all."""
    lines: list[str] = []
    size = 0
    for block in blocks:
        lines += block
        size += sum(map(len, block)) + len(block)
        if size > (_HEAD_CHARACTERS if len(lines) > 2 * MAX_LEADS else _LONGEST_HEAD):
            return lines, False
    return lines, True


def _sample(lines: list[str]) -> list[str]:
    """Lines from all over the head that hold a number, and so most likely belong to the table."""
    lines = [line for line in lines if _DIGIT.search(line)]
    if len(lines) <= _RUN and (lists := [line for line in lines if JOINT in line]):
        return lists
    spread = lines[:: max(len(lines) // _SAMPLE_LINES, 1) | 1]
    for candidates in (spread, lines[:_LONGEST_PREAMBLE]):
        sample = [line for line in candidates if _has_number(line) and not is_setting(line)]
        if sample:
            return sample[len(sample) // 2 :] if len(sample) < _SAMPLE_LINES / 4 else sample
    return []


def _has_number(line: str) -> bool:
    return not COMMENT.match(line) and any(
        kind_of(cell) in VALUE_KINDS for cell in re.split(r"[\s,;|]+", line[:500])
    )


def _tag(rows: list[list[str]]) -> str | None:
    """The word that starts the rows of samples in a log such as "ECG,512" and "BAT,87"."""
    tags = {row[0] for row in rows if len(row) > 1 and kind_of(row[0]) == "text"}
    ecg = [tag for tag in tags if names_ecg(tag)]
    is_common = len(ecg) == 1 and sum(row[:1] == ecg for row in rows) > max(len(rows) / 10, _RUN)
    return ecg[0] if is_common else None


def _column_kinds(rows: list[list[str]]) -> list[str]:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    kinds = []
    for index in range(width):
        found = Counter(kind_of(row[index]) for row in rows if index < len(row))
        del found["missing"]
        if found["list"] > found.total() / 2:
            found = Counter(["list"])
        if found["number"] > found["text"] / 10:
            del found["text"]  # long lead-off stretches and bad cells must not hide a column of values
        kinds.append(found.most_common(1)[0][0] if found else "missing")
    return kinds


def _start(row: Callable[[int], list[str]], count: int, kinds: list[str], name: str) -> int:
    searched = range(min(count, _LONGEST_PREAMBLE)) if {"number", "list"} & set(kinds) else range(0)
    first = None
    for first in (at for at in searched if is_data(row(at), kinds) and not is_rule(row(at))):
        if _starts_table(map(row, range(first, min(first + _RUN, count))), kinds):
            break
        if _is_chatty([is_data(row(at), kinds) for at in range(first, min(first + _CHATTY_LINES, count))]):
            break
    if first is None:
        raise RecordError(f"{name} holds no table of numbers in its first {_LONGEST_PREAMBLE:,} lines")
    while first and _is_damaged_data(row(first - 1), kinds):
        first -= 1
    first = _before_messages(row, first, count, kinds)
    return first + (_is_numbered_header(row(first)) and first + 1 < count)


def _is_chatty(are_data: list[bool]) -> bool:
    """Whether samples and messages take turns so closely that no run of samples comes."""
    runs = [len(list(run)) for is_row, run in itertools.groupby(are_data) if is_row]
    return len(are_data) == _CHATTY_LINES and len(runs) > _RUN and max(runs) < _RUN


def _before_messages(row: Callable[[int], list[str]], first: int, count: int, kinds: list[str]) -> int:
    """A board may print a message after its first few samples. Those are like the ones that follow."""
    if not first:
        return first
    shapes = {_shape(row(at)) for at in range(first, min(first + _SAMPLE_LINES, count))}
    start, run = first, 0
    for at in range(first - 1, max(first - _SAMPLE_LINES, -1), -1):
        if is_data(row(at), kinds) and _shape(row(at)) in shapes:
            run += 1
            start = at if run > 1 else start
        elif any(map(is_message, row(at)[:1])) and not is_setting(" ".join(row(at))):
            run = 0
        else:
            break
    return start


def _shape(row: list[str]) -> str:
    return re.sub(r"\d", "0", row[-1].strip())


def _is_numbered_header(row: list[str]) -> bool:
    """Columns titled with their numbers, as pandas does. It leaves the title of its index empty."""
    numbers = [str(index) for index in range(len(row) + 1)]
    if len(row) > 1 and row == ["", *numbers[:-2]]:
        return True
    return len(row) > 2 and row in (numbers[:-1], numbers[1:])


def _may_be_numbered_header(row: list[str]) -> bool:
    return row in (["0"], ["0", "1"])


def _counts_rows(row: list[str], rows_below: int, is_whole: bool) -> bool:
    """Some recorders put each channel's length under its title, with no time beside it."""
    lengths = set(map(tidy, row)) - {""}
    if (
        rows_below <= _RUN
        or row[0].strip()
        or len(lengths) != 1
        or not re.fullmatch(r"\d{1,10}", min(lengths))
    ):
        return False
    return int(min(lengths)) == rows_below if is_whole else int(min(lengths)) >= rows_below


def _optional_columns(row: Callable[[int], list[str]], first: int, count: int, width: int) -> int:
    """How many more columns the header names that only some rows fill, such as a heart rate at each beat."""
    header = row(first - 1)
    if len(header) <= width or not all(kind_of(cell) == "text" for cell in header[: width + 1]):
        return 0
    return len(header) - width if any(len(row(at)) > width for at in range(first, count)) else 0


def _is_damaged_data(row: list[str], kinds: list[str]) -> bool:
    """Such a row must be reported, and not taken for the header."""
    cells = [cell for cell, kind in zip(row, kinds, strict=False) if kind in VALUE_KINDS]
    has_value = any(kind_of(cell) in VALUE_KINDS for cell in cells)
    return has_value and len(cells) > 1 and all(re.search(r"\d", cell) for cell in cells)


def _starts_table(rows: Iterable[list[str]], kinds: list[str]) -> bool:
    """A lone number above the header, such as a year or a serial number, does not."""
    return all(is_data(row, kinds) or any(kind_of(cell) in VALUE_KINDS for cell in row) for row in rows)
