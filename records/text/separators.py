"""Finds what separates the cells of a text file."""

import csv
import re
from collections import Counter

from isoline.records.recording import RecordError
from isoline.records.text.cells import is_bare_list, kind_of, tidy
from isoline.records.text.preamble import has_watch_layout, is_setting, read_settings

SPACES = " "
ONE_COLUMN = "\x1f"  # a separator that never occurs

_SAMPLE_START = 20  # lines
_SPACED_THOUSANDS = re.compile(r"-?\d{1,3}([\u00a0\u202f]\d{3})*([.,]\d+)?")


def split_line(line: str, separator: str) -> list[str]:
    """One cell at least."""
    if separator == SPACES:
        line = line.strip().replace("\t", SPACES)
        if ":" in line:  # a date stays with its time of day
            line = re.sub(r"(\d[-/.]\d+[-/.]\d+) (?=\d+:\d)", r"\1T", line)
    if '"' not in line:
        return (line.split() or [""]) if separator == SPACES else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""])
    except csv.Error:
        return [line]


def find_separator(lines: list[str], sample: list[str], name: str) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I):
        return declared[1]

    if _has_bare_lists(lines, sample):
        return ","
    for separator in ";\t|":
        if _splits(sample, separator) and _kinds(sample, separator).keys() & {"number", "list"}:
            return separator
    if _is_spaced(sample):
        return SPACES
    return "," if _splits(sample, ",") and not _commas_are_decimal(lines, sample, name) else ONE_COLUMN


def _has_bare_lists(lines: list[str], sample: list[str]) -> bool:
    """Only the header tells "8,1;2;3;4" under "time,samples" from a row with a decimal comma."""
    header = next((line for line in lines[:_SAMPLE_START] if re.match(r"[^\W\d].*,", line[:200])), "")
    cells = sample[0].split(",")
    return len(cells) == header.count(",") + 1 > 1 and ";" not in header and is_bare_list(cells[-1].strip())


def _splits(sample: list[str], separator: str) -> bool:
    return sum(len(split_line(line, separator)) > 1 for line in sample) > len(sample) / 2


def _kinds(sample: list[str], separator: str) -> Counter[str]:
    return Counter(kind_of(cell) for line in sample for cell in split_line(line[:2000], separator))


def _is_spaced(sample: list[str]) -> bool:
    """Spaces also occur beside commas, in dates and notes, and between thousands."""
    if not _splits(sample, SPACES) or all(_SPACED_THOUSANDS.fullmatch(line.strip()) for line in sample):
        return False
    if not _splits(sample, ","):
        return True
    beside_commas = any(re.search(r",\s|\s,", line.strip()) for line in sample)
    return not beside_commas and _kinds(sample, SPACES)["text"] < len(sample) / 2


def _commas_are_decimal(lines: list[str], sample: list[str], name: str) -> bool:
    """Is "512,25" one value or two?"""
    pairs = [re.fullmatch(r"([+-]?\d+)(?:,(\d+)(?:[eE][+-]?\d+)?)?", tidy(line)[:100]) for line in sample]
    found = [(pair[1], pair[2]) for pair in pairs if pair]
    if len(found) < 0.95 * len(pairs):
        return False
    if any(whole == "-0" or re.match(r"0\d", fraction or "") for whole, fraction in found):
        return True
    wholes = [int(whole) for whole, _ in found]
    if len(wholes) > 1 and wholes == sorted(set(wholes)):
        return False  # time stamps
    first = next(line for line, pair in zip(sample, pairs, strict=True) if pair)
    above = [line for line in lines[: lines.index(first)] if re.search(r"[^\W\d]{2}", line)]
    if len(above) > 1 and has_watch_layout(above):
        return True
    if above and not is_setting(above[-1]):
        return len(split_line(above[-1], ",")) == 1
    if read_settings(above[-_SAMPLE_START:]).unit:
        return True  # the layout of a single lead
    if sum(fraction is None for _, fraction in found) > len(found) / 50:
        return True
    if len(found) >= 100 and all(len(fraction or "") > 1 for _, fraction in found):
        return False  # of so many fractions, some would start with a zero
    raise RecordError(
        f"{name}: {first.strip()!r} could be one value with a decimal comma or two columns. "
        "Add a header row, such as ecg or ecg,other"
    )
