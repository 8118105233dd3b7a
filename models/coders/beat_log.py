"""The beat-interval log: the run lengths of the beat flag, mostly one byte a beat.

    0 to 254              a beat, whose interval is the previous one plus this byte less 127
    255, then 16 bits     a beat, that many samples after the last entry; low byte first
    255, 0, 0             65,535 samples passed without a beat

Counting starts at sample -1 with an interval of 0. The idea is from A. Kumar's PhD thesis (2019).
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from isoline.models.coders import CoderError

MAX_CHANGE = 127  # a byte up to 254 is the change of interval plus this
ESCAPE = 0xFF  # two bytes follow: a whole interval, or 0 for MAX_INTERVAL samples without a beat
MAX_INTERVAL = 0xFFFF


class BeatLogEncoder:
    """Codes one beat flag a sample."""

    def __init__(self) -> None:
        self._elapsed = 0
        self._interval = 0

    def encode(self, beat_flags: Iterable[bool]) -> bytes:
        """The bytes that the next samples add to the log."""
        return b"".join(map(self._step, beat_flags))

    def _step(self, beat: bool) -> bytes:
        self._elapsed += 1
        if beat:
            change = self._elapsed - self._interval
            self._interval, self._elapsed = self._elapsed, 0
            return bytes([change + MAX_CHANGE]) if abs(change) <= MAX_CHANGE else _escaped(self._interval)
        if self._elapsed == MAX_INTERVAL:
            self._elapsed = 0
            return _escaped(0)
        return b""


def _escaped(interval: int) -> bytes:
    return bytes([ESCAPE]) + interval.to_bytes(2, "little")


def decode_beat_log(log: bytes) -> NDArray[np.int64]:
    """The sample indices of the beats in a log from the firmware, counted from its `init` call.

    The log holds no checksum of its own: check it in transport or storage first.
    """
    beats = []
    sample, interval, position = -1, 0, 0
    while position < len(log):
        first, position = log[position], position + 1
        if first == ESCAPE:
            if position + 2 > len(log):
                raise CoderError("the beat log is cut short inside its last entry")
            whole, position = int.from_bytes(log[position : position + 2], "little"), position + 2
            if whole == 0:
                sample += MAX_INTERVAL
                continue
            interval = whole
        else:
            interval += first - MAX_CHANGE
        if not 0 < interval <= MAX_INTERVAL:
            raise CoderError(f"the beat log is damaged: byte {position - 1} gives an interval of {interval}")
        sample += interval
        beats.append(sample)
    return np.array(beats, dtype=np.int64)
