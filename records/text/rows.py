"""Cuts the lines of a table into cells, and leaves out the lines that are no rows of it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from isoline.records.limits import MAX_OTHER_LINE, check_size
from isoline.records.recording import RecordError
from isoline.records.text.cells import JOINT, LIST_CHARACTERS, is_message, kind_of, parse_numbers, tidy
from isoline.records.text.separators import SPACES, split_line

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]?\s*($|[,;\t]))|//|%)")  # but #N/A is a value
VALUE_KINDS = ("number", "clock", "list")

# Messages without a word, such as "V=3.9", "98%" and ">>> 3.7V".
_TERSE_MESSAGE = re.compile(r"\W{0,3}[^\W\d]{1,2}(\d*[ :=]+[-+]?\d|\d+ \w)|[\d.]+ ?%|[>*<]{2}")
_LONGEST_FOOTER = 1000
_NEARBY_LINES = 400
_MOST_MESSAGES = 10_000  # or three for each row
_ONE_FOR_EACH_SAMPLE = 10  # a word that is repeated this often stands for the samples that are missing


@dataclass(frozen=True)
class Rows:
    columns: list[Sequence[str]]
    line_numbers: NDArray[np.int64]


def is_data(row: list[str], kinds: list[str]) -> bool:
    if any(map(tidy, row[len(kinds) :])):
        return False
    if len(row) == 1 and kind_of(row[0]) == "missing":
        return not is_rule(row) if len(kinds) == 1 else row[0].strip() == "!"
    cells = [kind_of(cell) for cell in row] + ["absent"] * len(kinds)
    return all(
        cell in (kind, "missing") or (cell, kind) == ("number", "list")
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in VALUE_KINDS
    )


def is_rule(row: list[str]) -> bool:
    return bool(re.fullmatch(r"[-–—=* ]+", "".join(row)))


@dataclass
class Cutter:
    name: str
    separator: str
    kinds: list[str]
    header: str | None
    tag: str | None
    """The first cell of every row of samples, in a log that has rows of other kinds too."""
    notes: list[str]
    _rows: int = 0
    _empty: int = 0
    _messages: int = 0
    _first_message: str = ""
    _plain: re.Pattern[str] = field(init=False)

    def __post_init__(self) -> None:
        """Most lines are rows that need only be split. One pattern finds them."""
        between = " \t" if self.separator == SPACES else self.separator

        def any_of(characters: str) -> str:
            return "[" + re.escape("".join(c for c in characters if c not in between)) + "]++"

        number, some = any_of("0123456789-+.,eE "), "++" if self.separator == SPACES else "*+"
        cell = {
            "number": rf"(?:(?![-. ]{{3}}| *+$){number}|NaN|nan)",
            "missing": f"(?:{number})" + "?" * (self.separator != SPACES),
            "clock": any_of("0123456789-+.,:/TZ "),
            "list": f"[{LIST_CHARACTERS}{JOINT}]{{9,}}+",
            "text": f'[^{re.escape(between)}"#%/]{some}',
        }
        cells = [
            re.escape(self.tag) if self.tag and not at else cell[kind] for at, kind in enumerate(self.kinds)
        ]
        if self.separator == SPACES:
            self._plain = re.compile(r"[ \t]*+" + r"[ \t]++".join(cells) + r"[ \t]*+")
        else:
            self._plain = re.compile(re.escape(self.separator).join(cells))

    def cut(self, blocks: Iterator[list[str]], line_number: int) -> Iterator[Rows]:
        """`line_number` is that of the first line."""
        for lines, following in itertools.pairwise(itertools.chain(blocks, [None])):
            assert lines is not None
            own = lines if following is not None else self._without_footer(lines, line_number)
            if following is None and self._is_cut_off(own[: -_NEARBY_LINES - 1 : -1], -1):
                self.notes.append(f"line {line_number + len(own) - 1:,} seems cut off, and is not read")
                own = own[:-1]
            skipped = not self._rows and self._is_cut_off(own[:_NEARBY_LINES], 0)
            if skipped:
                self.notes.append(f"line {line_number:,} seems cut off, and is not read")
            rows = self._cut(own[skipped:], line_number + skipped)
            line_number += len(lines)
            self._rows += len(rows.line_numbers)
            if self._messages + self._empty > max(_MOST_MESSAGES, 3 * self._rows):
                raise RecordError(
                    f"{self.name}: most lines up to line {line_number - 1:,} are no rows of its table"
                )
            if len(rows.line_numbers):
                yield rows
        if self._messages:
            self.notes.append(
                f"{self._messages:,} line(s) of text between the samples are skipped and take no time, "
                f"first {self._first_message}"
            )
        if self._empty and len(self.kinds) == 1:
            self.notes.append(
                f"{self._empty:,} lines without a value are skipped (write NaN for a missing sample)"
            )

    def _is_cut_off(self, lines: list[str], end: int) -> bool:
        """A log may start or stop within a line. Then its outer cell is too short, and far from the others.

        `lines` run inward from that line, and `end` is the place of the outer cell.
        """
        rows = [split_line(line, self.separator) for line in lines[1:] if self._plain.fullmatch(line[:2000])]
        if len(rows) < _NEARBY_LINES / 4:
            return False
        row = split_line(lines[0][:2000], self.separator)
        if len(row) >= len(rows[0]) and len(row[end].strip()) >= len(rows[0][end].strip()):
            return False
        values = parse_numbers([row[end], *(other[end] for other in rows)], ".").values
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(values))
            is_whole = len(row) < len(rows[0]) or "." not in row[end] + rows[0][end]
            return bool(
                is_whole and steps[0] > 2 * steps[1:].max() > 0 and (end == 0 or len(row) == len(rows[0]))
            )

    def _is_empty(self, line: str) -> bool:
        return not line.strip(f"{self.separator} \t\0").strip()

    def _without_footer(self, lines: list[str], line_number: int) -> list[str]:
        end, text = len(lines), None
        while end > max(len(lines) - _LONGEST_FOOTER, 0):
            line = lines[end - 1]
            if not self._is_empty(line):
                if len(line) > MAX_OTHER_LINE or self._is_last_row(split_line(line, self.separator)):
                    break
                text = line_number + end - 1
            end -= 1
        if text is not None:
            self.notes.append(f"the text from line {text:,} on is not read")
        return lines[:end]

    def _is_last_row(self, row: list[str]) -> bool:
        """The last packet may be short."""
        is_short = len(self.kinds) > 3 and len(row) > 1 and all(map(tidy, row))
        return is_data(row, self.kinds[: len(row)] if is_short else self.kinds)

    def _cut(self, lines: list[str], line_number: int) -> Rows:
        is_row = np.fromiter(map(bool, map(self._plain.fullmatch, lines)), bool, len(lines))
        if "list" not in self.kinds:
            check_size(self.name, "characters in a row", max(map(len, lines), default=0), MAX_OTHER_LINE)
        cells: list[str] = []
        done = 0
        for at in [*np.flatnonzero(~is_row).tolist(), len(lines)]:
            if done < at:
                cells += self.separator.join(lines[done:at]).split(
                    None if self.separator == SPACES else self.separator
                )
            if at < len(lines) and (row := self._other_row(lines, at, line_number + at)):
                cells += row
                is_row[at] = True
            done = at + 1
        width = len(self.kinds)
        return Rows([cells[index::width] for index in range(width)], np.flatnonzero(is_row) + line_number)

    def _other_row(self, lines: list[str], at: int, line_number: int) -> list[str] | None:
        line, width = lines[at], len(self.kinds)
        if self._is_empty(line):
            self._empty += 1
            return None
        row = split_line(line, self.separator)
        if (
            line == self.header
            or COMMENT.match(line)
            or ((self._is_message(row) or self._is_stray(row, lines, at)) and not _is_repeated(lines, at))
        ):
            self._messages += 1
            self._first_message = self._first_message or f"{line.strip()[:40]!r} in line {line_number:,}"
            return None
        has_remark = width > 1 and is_data(row[:width], self.kinds) and is_message(" ".join(row[width:]))
        if any(map(tidy, row[width:])) and not has_remark:
            if any(kind_of(cell) in VALUE_KINDS for cell in row[width:]) or kind_of(row[0]) != "text":
                raise RecordError(
                    f"{self.name}, line {line_number:,}: {len(row)} cells, where the other rows have {width}"
                )
            row = [line]  # such as "leads off", where spaces separate the cells
        return (row + [""] * width)[:width]

    def _is_stray(self, row: list[str], lines: list[str], at: int) -> bool:
        """A message that could pass for a value, were it not for the plain rows around it: "3.7V", "..."."""
        if len(row) > 1 and self.separator != SPACES:
            return False
        text = lines[at].strip()[:100]
        is_odd = len(self.kinds) > 1 and re.fullmatch(r"\.+|[A-Za-z]:? ?\d+", text)
        is_odd = is_odd or (kind_of(text) in ("number", "clock") and re.search(r"(?i)v$|^[a-z]{3}", text))
        return bool(is_odd) and any(map(self._plain.fullmatch, lines[max(at - 3, 0) : at + 4]))

    def _is_message(self, row: list[str]) -> bool:
        """Such as "battery 87%", also after a time stamp. A word in one of several leads is not."""
        if self.tag is not None and row[:1] != [self.tag]:
            return True
        cells = [cell for cell, kind in zip(row, self.kinds, strict=False) if kind in VALUE_KINDS]
        if not cells:
            return True
        if not re.search(r"[^-+\d.,:eE ]|[-.]{5}", "".join(cells[:2])[:200]):
            return False
        first = " ".join(row) if self.separator == SPACES else cells[0]
        if (is_message(first) or _TERSE_MESSAGE.match(first)) and kind_of(cells[0]) not in VALUE_KINDS:
            return len(row) != len(self.kinds) or len(cells) < 3 or kind_of(cells[-1]) == "text"
        rest = " ".join(row[1:]).strip()
        if len(cells) < 2 or kind_of(cells[1]) != "text" or not is_message(rest):
            return False
        return len(row) != len(self.kinds) or (len(cells) == 2 and (self.kinds[0] == "clock" or " " in rest))


def _is_repeated(lines: list[str], at: int) -> bool:
    around = lines[max(at - _ONE_FOR_EACH_SAMPLE + 1, 0) : at + _ONE_FOR_EACH_SAMPLE]
    return around.count(lines[at]) >= _ONE_FOR_EACH_SAMPLE and not re.search(r"\d", lines[at])
