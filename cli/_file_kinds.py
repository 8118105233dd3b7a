"""Tells a file that an earlier run wrote from one that a slip of the hand would destroy."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from isoline.records.edf_reader import MISSING_MARK
from isoline.records.writers.base import CLEANED_REMARK, RECORDED_REMARK
from isoline.records.writers.wfdb import PLAIN_REMARK

_LOOKED_AT_BYTES = 1 << 16
_LEAST_ROWS, _LEAST_BYTES = 10, 256  # of a file that may be a recording

_REPORT_START = re.compile(
    rb"<!DOCTYPE html>.{,300}default-src 'none'; script-src 'unsafe-inline'", re.DOTALL
)
# What `record` writes has no baseline or, from a text device, has the raw samples too.
_CLEANED_CSV = re.compile(rb"(\xef\xbb\xbf)?time_s,cleaned(?!.*,raw_mv).*,baseline.*,beat")
_PLAIN_CSV = re.compile(rb"(\xef\xbb\xbf)?time_s(,ecg_[^,\n]+_mv)+\n0\.000000,")

# A word of a WFDB annotation file is a 6-bit code above a 10-bit value.
_OUR_ANNOTATION_CODES = {0, 1, 13, 22, 30}  # none, N, Q, a comment, ?
_SKIP, _TEXT = 59, 63


@dataclass(frozen=True)
class FileKind:
    name: str
    matches: Callable[[Path], bool]
    """Whether a file that exists, and is not empty, is of this kind."""
    files: Callable[[Path], list[Path]] = lambda path: [path]
    """All that are written under a name."""

    def first_foreign(self, path: Path) -> Path | None:
        """The file that writing to `path` would destroy, if there is one."""
        taken = (file for file in self.files(path.expanduser()) if file.is_file() and file.stat().st_size)
        return next((file for file in taken if not self.matches(file)), None)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_LOOKED_AT_BYTES)


def _is_report(path: Path) -> bool:
    return bool(_REPORT_START.match(_start(path)))


def _is_plot(path: Path) -> bool:
    """Matplotlib signs a PNG or SVG near its start, and a PDF near its end."""
    with path.open("rb") as file:
        start = file.read(_LOOKED_AT_BYTES)
        file.seek(max(file.seek(0, os.SEEK_END) - _LOOKED_AT_BYTES, 0))
        signed = b"Matplotlib v" in start + file.read()
    return (signed and start.startswith((b"\x89PNG", b"<?xml", b"%PDF"))) or _is_report(path)


def _is_our_annotations(path: Path) -> bool:
    """They state their rate, and hold no label that Isoline does not give."""
    start = _start(path)
    if start != b"\0\0" and not start.startswith(b"## time resolution", 4):
        return False
    place = 0
    while place + 1 < len(start):
        code, value = divmod(int.from_bytes(start[place : place + 2], "little"), 1024)
        if code not in (*_OUR_ANNOTATION_CODES, _SKIP, _TEXT):
            return False
        place += 2 + {_SKIP: 4, _TEXT: value + value % 2}.get(code, 0)
    return True


def _signal_kind(name: str, cleaned: bool) -> FileKind:
    def files(path: Path) -> list[Path]:
        if not path.name or path.suffix.lower() not in ("", ".hea", ".dat"):
            return [path]
        return [path.with_suffix(suffix) for suffix in (".hea", ".dat", *[".qrs"] * cleaned)]

    def matches(path: Path) -> bool:
        if path.suffix in (".dat", ".qrs"):
            header = path.with_suffix(".hea")
            return header.is_file() and matches(header)
        start, suffix = _start(path), path.suffix.lower()
        if suffix == ".npy":  # it has no room for a mark
            return b"'descr': '<f8', 'fortran_order': False" in start or not start.startswith(b"\x93NUMPY")
        if RECORDED_REMARK.encode() in start:  # it cannot be made again
            return False
        if suffix == ".csv" and (_CLEANED_CSV if cleaned else _PLAIN_CSV).match(start):
            return True
        if suffix != ".csv" and CLEANED_REMARK.encode() in start:
            return cleaned
        if suffix != ".csv" and any(mark.encode() in start for mark in (MISSING_MARK, PLAIN_REMARK)):
            return not cleaned
        # -o is no slip in itself, so it may replace a stub that is too small to hold a recording.
        rows = len(start.splitlines())
        return len(start) < _LEAST_BYTES and rows < (2 if suffix == ".hea" else _LEAST_ROWS)

    return FileKind(name, matches, files)


REPORT = FileKind("a report of Isoline's", _is_report)
PLOT = FileKind("a plot", _is_plot)
BEAT_TABLE = FileKind("a table of beats", lambda path: _start(path).startswith(b"time_s,sample,label,"))
ANNOTATIONS = FileKind("an annotation file of Isoline's", _is_our_annotations)
SAVED_POINT = FileKind(
    "a design that `explore` saved", lambda path: bool(re.search(rb'\(point \d+\)"', _start(path)))
)
STREAM = FileKind("a compressed stream", lambda path: _start(path).startswith(b"\x89ECGZ"))
CLEANED_SIGNAL = _signal_kind("a cleaned signal", cleaned=True)
PLAIN_SIGNAL = _signal_kind("a restored or denoised signal", cleaned=False)
