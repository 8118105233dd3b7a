"""Rewrites the layouts that are no plain table as one: printed lists, a serial monitor's lines, long rows."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from isoline.records.limits import MAX_OTHER_LINE, check_size
from isoline.records.recording import MAX_CHANNELS, MAX_LEADS, RecordError
from isoline.records.text.cells import (
    JOINT,
    LIST_CHARACTERS,
    is_bare_list,
    joined_list,
    kind_of,
    parse_numbers,
    pieces,
)

_Rewrite = Callable[[list[str]], list[str]]

_LINES_IN_A_CELL = 10
_LOOK_AT = 200  # lines
_TITLE_LINES = 20
_CELLS_AT_ONCE = 1 << 17
_IN_LIST = rf"[{LIST_CHARACTERS},; \t]*+"
_LABELLED = re.compile(
    rf">?([A-Za-z][\w ()\[\]]{{0,40}}?)\s*+[:=]\s*+"
    rf"(\[{_IN_LIST}\]|[^\s,;]++(?:(?:, ?-?\d[\d.]*+){{3,}}+)?)[\s,;]*+"
)
_NUMPY_SCALAR = re.compile(r"np\.\w{1,10}\(([^()]{1,40})\)")
_KEY = r"(?:\b[A-Za-z]{1,20} ?[=:] ?)?"
_ENCLOSED = re.compile(rf'{_KEY}"?[\[({{]({_IN_LIST})[\])}}]"?|"({_IN_LIST})"')
_LONG_LIST = re.compile(rf"{JOINT}[{LIST_CHARACTERS}{JOINT}]{{100,}}+")


def as_plain_rows(
    head: list[str], rest: Iterator[list[str]], is_whole: bool, name: str
) -> Iterator[list[str]]:
    """All the lines, in blocks. The first lines, `head`, decide what is rewritten."""
    if is_whole and (cells := _printed_list(head, name)):
        yield cells
        return
    rewrites: list[_Rewrite] = []
    head = _join_quoted(head)
    finders: list[Callable[[list[str]], _Rewrite | None]] = [
        _serial_monitor,
        _hexadecimal,
        _lettered,
        _labels,
        _lists,
    ]
    finders += [partial(find, head[:_TITLE_LINES]) for find in (_short_lists, _packets_of_any_size)]
    for find in finders:
        middle = [line for line in head[max(len(head) - _LOOK_AT, 0) // 2 :][:_LOOK_AT] if line.strip()]
        if middle and (rewrite := find(middle)):
            head = rewrite(head)
            rewrites.append(rewrite)
    if is_whole and (turned := _turn_rows_into_columns(head)):
        yield from turned
        return
    yield head
    for lines in map(_join_quoted, rest):
        for rewrite in rewrites:
            lines = rewrite(lines)
        yield lines


def shortened(lines: list[str], name: str) -> list[str]:
    """With only the start of each list, which is enough to find the layout."""
    lines = [_LONG_LIST.sub(f"{JOINT}0", line) if JOINT in line else line for line in lines]
    longest = max(map(len, lines), default=0)
    check_size(name, "characters in a line that is no list or row of samples", longest, MAX_OTHER_LINE)
    return lines


def _printed_list(lines: list[str], name: str) -> list[str] | None:
    """The cells of a file that is one list between brackets, as Python or NumPy prints it."""
    filled = [line for line in lines if line.strip()]
    if not filled or filled[0].lstrip()[0] + filled[-1].rstrip()[-1] != "[]":
        return None
    if sum(line.count("[") + line.count("{") for line in filled) != 1 or sum(map(len, filled)) > 10**7:
        return None
    cells = " ".join(filled).strip()[1:-1].replace(",", " ").split()
    if "..." in cells:
        raise RecordError(f"{name} is a printout in which ... stands for most samples: save them all")
    if any(";" in cell for cell in cells) or 1 < len(filled) < len(cells):
        raise RecordError(f"{name} may be a list or a matrix: remove the brackets, and save it as CSV")
    return cells


def _join_quoted(lines: list[str]) -> list[str]:
    """A quoted cell may hold line breaks. The lines that it took up stay, empty, to keep the numbering."""
    odd = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    for first, last in itertools.pairwise(odd):
        opens = lines[first].count('"') % 2 and lines[first].rpartition('"')[0][-1:] in ",;\t|"
        if opens and last - first <= _LINES_IN_A_CELL:
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _serial_monitor(sample: list[str]) -> _Rewrite | None:
    """The Arduino monitor's "12:00:00.123 -> 512", a terminal's "[12:00:00.123] 512", and "40:512,514"."""
    stamp = re.compile(
        r"^(?:\[([-\d:./ T]{3,40})\] *|([\d:.]{1,20})(?: ->|:) |(\d{1,20}):(?=(?:-?\d++[,; ]){2}))"
    )
    if all(re.match(r"\d+:[0-5]\d[,; ]", line) for line in sample[::10]):
        return None  # minutes and seconds
    if sum(bool(stamp.match(line)) for line in sample) <= len(sample) / 2:
        return None
    rests = [stamp.sub("", line[:500]) for line in sample]
    between = next(
        (mark for mark in ";,\t " if sum(mark in rest.strip() for rest in rests) > len(rests) / 2), "\t"
    )
    return lambda lines: [stamp.sub(rf"\1\2\3{between}", line, count=1) for line in lines]


def _hexadecimal(sample: list[str]) -> _Rewrite | None:
    """A value on each line, without 0x."""
    word = re.compile(r"\s*+([\dA-Fa-f]{1,8})\s*+")
    words = [match[1] for match in map(word.fullmatch, sample) if match]
    with_letters = sum(bool(re.search(r"(?i).[a-df]", one)) for one in words)
    if len(words) <= max(0.9 * len(sample), 4) or with_letters <= len(words) / 5:
        return None
    return lambda lines: [f"0x{match[1]}" if (match := word.fullmatch(line)) else line for line in lines]


def _lettered(sample: list[str]) -> _Rewrite | None:
    """The samples are "S512", and lines with another letter, such as "B72", are messages."""
    word = re.compile(r"([A-Z])(-?\d{1,10})\s*+")
    letters = Counter(match[1] for match in map(word.fullmatch, sample) if match).most_common(1)
    if not letters or letters[0][1] <= max(len(sample) / 2, 4):
        return None

    def rewrite(line: str) -> str:
        match = word.fullmatch(line)
        return line if not match else match[2] if match[1] == letters[0][0] else f"# {line}"

    return lambda lines: [rewrite(line) for line in lines]


def _labels(sample: list[str]) -> _Rewrite | None:
    """The Arduino plotter's "ecg:512,lo:0". A line with other labels is a message, and stays as it is."""

    def parts(line: str) -> tuple[str, tuple[str, ...], list[str]]:
        stamp = re.match(r"\d[\d:.]*[\t,; ]", line[:30])
        rest, pairs, at = line[stamp.end() if stamp else 0 :].strip(), list[tuple[str, ...]](), 0
        while len(pairs) <= MAX_CHANNELS and (pair := _LABELLED.match(rest, at)):
            pairs.append(pair.groups())
            at = pair.end()
        pairs = pairs if at == len(rest) else []
        return stamp[0][:-1] if stamp else "", tuple(pair[0] for pair in pairs), [pair[1] for pair in pairs]

    (has_stamp, labels), count = Counter((bool(p[0]), p[1]) for p in map(parts, sample)).most_common(1)[0]
    if not labels or count <= max(len(sample) / 2, 4):
        return None
    titles = ["\t".join(["time"] * has_stamp + list(labels))]

    def rewrite(lines: list[str]) -> list[str]:
        rows = []
        for line in lines:
            stamp, found, values = parts(line)
            if found == labels:
                rows += [titles.pop()] if titles else []
                line = "\t".join([stamp] * has_stamp + values)
            rows.append(line)
        return rows

    return rewrite


def _lists(sample: list[str]) -> _Rewrite | None:
    """Cells that hold a list, between brackets or quotes."""

    def join(match: re.Match[str]) -> str:
        is_list = match[1] is not None or is_bare_list(match[2].strip())
        return joined_list(match[1] or match[2] or "") if is_list else match[0]

    def rewrite(lines: list[str]) -> list[str]:
        # Python prints a list of texts as ['1', '2'], and one of NumPy's numbers as [np.int16(1), ...].
        lines = [line.replace("'", "") if "['" in line else line for line in lines]
        lines = [_NUMPY_SCALAR.sub(r"\1", line) if "[np." in line else line for line in lines]
        return [_ENCLOSED.sub(join, line) for line in lines]

    found = [
        line.count(JOINT)
        for line in rewrite(sample[-20:] if len(sample[-1]) < MAX_OTHER_LINE else sample[-1:])
    ]
    return rewrite if sum(map(bool, found)) > len(found) / 2 or max(found) > MAX_CHANNELS else None


def _short_lists(start: list[str], sample: list[str]) -> _Rewrite | None:
    """Only the titles "time,ecg" tell "8,512;514" from a row with a decimal comma."""
    row = re.compile(r"([^,;|]{1,40},)(-?[\d.]{1,20}(?:[ ;|]-?[\d.]{1,20}){1,2})\s*")
    has_titles = any(re.fullmatch(r"[^\W\d][^,;|\t]*,\w+( ?[\[(]\w+[\])])?", line[:200]) for line in start)
    has_others = any(re.match(r"[^\W\d].*[;|]", line[:200]) for line in start)
    if not has_titles or has_others or sum(bool(row.fullmatch(line)) for line in sample) <= 0.9 * len(sample):
        return None
    if any(re.match(r"[^,]*,0\d", line) for line in sample):
        return None
    return lambda lines: [
        match[1] + joined_list(match[2]) if (match := row.fullmatch(line)) else line for line in lines
    ]


def _separator(line: str) -> str:
    return next((mark for mark in ";\t|," if mark in line[:1000]), " ")


def _packets_of_any_size(start: list[str], sample: list[str]) -> _Rewrite | None:
    """Rows of a time stamp and samples that are too many, or too uneven in number, to be columns."""
    separator = _separator(sample[-1])
    rows = [line.strip(f"{separator} ").split(separator) for line in sample if len(line) < MAX_OTHER_LINE]
    rows = [
        row for row in rows if len(row) > 2 and kind_of(row[0]) != "text" and kind_of(row[-1]) == "number"
    ]
    widths = Counter(map(len, rows))
    if len(rows) < max(0.8 * len(sample), 4) or (len(widths) < 2 and max(widths) <= MAX_CHANNELS):
        return None
    if widths.most_common(1)[0][1] >= len(rows) - 1 and max(widths) <= MAX_CHANNELS:
        return None
    for titles in (line.split(separator) for line in start if line.count(separator) == max(widths) - 1):
        stems = [re.sub(r"[-+.\d]+", "", title).strip() for title in titles[-2:]]
        if all(stems) and stems[0] != stems[1]:
            return None  # the last column is another quantity, which only some rows have
    stamps = parse_numbers([row[0] for row in rows], ".").values
    packets = [parse_numbers(row[1:], ".").values for row in rows]
    with np.errstate(all="ignore"):
        within = np.mean([np.sqrt(np.abs(np.diff(packet))).mean() for packet in packets])
        onward = np.mean([np.sqrt(abs(b[0] - a[-1])) for a, b in itertools.pairwise(packets)])
        down = np.mean([np.sqrt(abs(b[0] - a[0])) for a, b in itertools.pairwise(packets)])
        last = np.mean([np.sqrt(abs(p[-1] - p[-2])) for p in packets if len(p) == max(widths) - 1])
        rises = kind_of(rows[0][0]) == "clock" or np.all(np.diff(stamps) > 0)
    if not (rises and max(within, onward) < 0.93 * down) or (len(widths) == 2 and last > 3 * within):
        return None

    def rewrite(line: str) -> str:
        stamp, _, samples = line.strip().partition(separator)
        if re.fullmatch(_IN_LIST, samples):
            return f"{stamp}{separator}{joined_list(samples)}" if samples else line
        return separator.join(line.split(separator, 2)[:2])  # the titles of the stamp and of the first sample

    return lambda lines: [rewrite(line) for line in lines]


def _turn_rows_into_columns(lines: list[str]) -> Iterator[list[str]] | None:
    """For a file with one long row for each lead, perhaps led by its name."""
    filled = [line.strip() for line in lines if line.strip()] if len(lines) <= 2 * MAX_LEADS else []
    if not filled:
        return None
    separator = _separator(filled[-1])
    if separator == "," and re.match(r"[^,]*(,\d+ +[-+]?\d+){9}", filled[-1][:1000]):
        separator = " "  # decimal commas

    def cells(line: str) -> Iterator[str]:
        found = itertools.chain.from_iterable(pieces(line.rstrip(separator), separator))
        return filter(None, found) if separator == " " else found

    def count(line: str) -> int:
        return (
            sum(1 for _ in cells(line)) if separator == " " else line.rstrip(separator).count(separator) + 1
        )

    counts = list(map(count, filled))
    first = next((at for at, width in enumerate(counts) if width > MAX_CHANNELS), len(counts))
    rows = filled[first:]
    if len(set(counts[first:])) != 1 or any(
        kind_of(next(itertools.islice(cells(row), 1, 2))) == "text" for row in rows
    ):
        return None
    turned = (";".join(instant) + ";" for instant in zip(*map(cells, rows), strict=True))
    blocks = iter(partial(_take, turned, _CELLS_AT_ONCE // len(rows)), [])
    return itertools.chain([filled[:first]], blocks)


def _take(lines: Iterator[str], count: int) -> list[str]:
    return list(itertools.islice(lines, count))
