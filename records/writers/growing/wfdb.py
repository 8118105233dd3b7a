"""WFDB, as header(5) and annot(5) define it. The wfdb package can only write whole files."""

import datetime
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isoline.records.stretch import Stretch
from isoline.records.writers.base import RECORDED_REMARK, STEPS_PER_MV
from isoline.records.writers.growing.base import GrowingFile, GrowingFormat, Plan
from isoline.records.writers.wfdb import ANNOTATOR

_LONGEST_NAME = 60
_ROOM_TO_GROW = 60  # for the digits of the length, the first values and the checksums

# An annotation is a word of 6 bits of type and 10 of time since the last. A longer time follows a SKIP.
_NORMAL_BEAT, _SKIP = 1 << 10, 59 << 10
_END_OF_ANNOTATIONS = bytes(2)


class GrowingWfdb(GrowingFormat):
    def __init__(self, path: Path, plan: Plan, start: datetime.datetime) -> None:
        super().__init__(path, plan, start)
        self._signals = GrowingFile(path.with_suffix(".dat"))
        self._annotations = GrowingFile(path.with_suffix(f".{ANNOTATOR}"))
        # 32 bits hold ±1,000 V in steps of 0.5 µV, so no sample to come can be too large.
        self._bits = 16 if plan.gain else 32
        self._steps_per_mv = plan.gain or STEPS_PER_MV
        self._labels = plan.labels(_LONGEST_NAME)
        self._first_values: list[int] = []
        self._sums = np.zeros(len(self._labels), np.int64)
        self._header_bytes = 0
        self._last_beat = 0

    def append(self, stretch: Stretch) -> None:
        most = 2 ** (self._bits - 1) - 1
        signals = np.concatenate([self.plan.signals(stretch), self.plan.signals_ahead(stretch)])
        steps = np.clip(np.rint(signals * self._steps_per_mv), -most, most)
        steps = np.nan_to_num(steps, nan=-most - 1).astype(f"<i{self._bits // 8}")
        done, ahead = np.split(steps, [len(stretch)])
        self._signals.extend(done.tobytes(), tail=ahead.tobytes())
        self._first_values = self._first_values if self.saved else steps[0].tolist()
        self.file.extend(
            b"", self._header(self.saved + len(steps), self._sums + steps.sum(axis=0, dtype=np.int64))
        )
        self._sums += done.sum(axis=0, dtype=np.int64)
        self.saved += len(stretch)
        for beat in stretch.beats.tolist():
            self._annotations.extend(_annotation(beat - self._last_beat), tail=_END_OF_ANNOTATIONS)
            self._last_beat = beat

    def _header(self, length: int, sums: NDArray[np.int64]) -> bytes:
        name, bits = self.file.path.stem, self._bits
        lines = [f"{name} {len(self._labels)} {self.plan.fs:.12g} {length} {self.start:%H:%M:%S %d/%m/%Y}"]
        checksums = sums.astype(np.int16)
        for label, first, checksum in zip(self._labels, self._first_values, checksums, strict=True):
            lines.append(
                f"{name}.dat {bits} {self._steps_per_mv:.12g}(0)/mV {bits} 0 {first} {checksum} 0 {label}"
            )
        text = "\n".join([*lines, f"# {RECORDED_REMARK}"])
        self._header_bytes = self._header_bytes or len(text) + _ROOM_TO_GROW
        return f"{text:<{self._header_bytes}}\n".encode()

    def close(self) -> None:
        for file in (self._signals, self._annotations, self.file):
            file.close()


def _annotation(interval: int) -> bytes:
    if interval < _NORMAL_BEAT:
        return struct.pack("<H", _NORMAL_BEAT | interval)
    return struct.pack("<4H", _SKIP, interval >> 16, interval & 0xFFFF, _NORMAL_BEAT)
