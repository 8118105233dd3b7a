"""What the growing formats share."""

import datetime
import io
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isoline.records.recording import Floats
from isoline.records.stretch import Stretch
from isoline.records.writers.base import header_names


@dataclass(frozen=True)
class Plan:
    """What is known of a recording before its first sample."""

    fs: float
    lead: str
    length: int | None = None  # if nothing ends it early
    gain: float | None = None  # counts per mV, where the samples are 16-bit counts
    keeps_raw: bool = False

    def labels(self, width: int) -> list[str]:
        return header_names([self.lead, "raw"][: 1 + self.keeps_raw], width)

    def signals(self, stretch: Stretch) -> Floats:
        """A column for each label."""
        return np.column_stack([stretch.cleaned] if stretch.raw is None else [stretch.cleaned, stretch.raw])

    def signals_ahead(self, stretch: Stretch) -> Floats:
        """The same for the raw samples that are not cleaned yet, which a file holds until they are."""
        raw = np.empty(0) if stretch.ahead is None else stretch.ahead
        return np.column_stack([np.full(len(raw), np.nan), raw][: 1 + self.keeps_raw])


class GrowingFile:
    """A head that counts what follows, a body that only grows, and a tail that each extension writes anew.

    Nothing is buffered in this process, and the head never counts bytes that are not there yet.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._tail = b""
        self._end = 0  # of the body
        self._file: io.FileIO | None = None

    def extend(self, body: bytes, head: bytes = b"", tail: bytes = b"", *, is_text: bool = False) -> None:
        """Add all of `body` or, on a full disk, none of it.

        Each `head` is as long as the first, and `body` and `tail` together are no shorter than the last tail.
        """
        if self._file is None:
            self._tail = tail
            self._create(head + body)
            return
        try:
            if is_text and self._tail:
                self._file.truncate(self._end)  # or a write that is cut short would run into old lines
            _write(self._file, self._end, body + tail)
        except OSError:
            self._file.truncate(self._end + len(self._tail))
            _write(self._file, self._end, self._tail)
            raise
        self._end, self._tail = self._end + len(body), tail
        _write(self._file, 0, head)

    def _create(self, content: bytes) -> None:
        file = io.FileIO(self.path, "x")
        try:
            _write(file, 0, content + self._tail)
        except OSError:
            file.close()
            self.path.unlink()
            raise
        self._file, self._end = file, len(content)

    def replace_with(self, other: Path) -> None:
        """Go on with a rewritten copy, which takes this file's place in one step."""
        self.close()
        other.replace(self.path)
        self._file = io.FileIO(self.path, "r+")
        self._end = self._file.seek(0, os.SEEK_END) - len(self._tail)

    def close(self) -> None:
        if self._file is not None and not self._file.closed:
            with self._file:
                os.fsync(self._file.fileno())


def _write(file: io.FileIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    while data:
        data = data[file.write(data) :]


class GrowingFormat(ABC):
    def __init__(self, path: Path, plan: Plan, start: datetime.datetime) -> None:
        self.plan, self.start = plan, start
        self.file = GrowingFile(path)
        self.saved = 0  # the cleaned samples that a reader would find
        self.notes: list[str] = []

    @abstractmethod
    def append(self, stretch: Stretch) -> None: ...

    def finish(self) -> None:  # noqa: B027 (most formats hold nothing back)
        """Write what was held back."""

    def close(self) -> None:
        self.file.close()
