"""Gathers the stretches of a recording, and hands each on as it comes."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isoline.records.stretch import Stretch

SHORTEST_RATE_MEASUREMENT_S = 20.0  # polling blurs a block's time by some 0.1 s


@dataclass(frozen=True)
class RecordResult:
    """A cleaned ECG. Its first sample is the ADC's first."""

    cleaned: NDArray[np.float64]  # mV; NaN where the ADC clipped or the lead was off
    confidence: NDArray[np.float64]  # 0 to 1; from a LaunchPad, the lowest valid one in each block of 64
    beats: NDArray[np.int64]  # sample indices of R peaks
    retries: int
    bits_per_sample: float | None  # on the wire, without flags and framing
    measured_rate_hz: float | None  # against the host's clock, once the recording is long enough
    raw: NDArray[np.float64] | None = None  # mV, from a device that prints its samples
    counted: tuple[int, int] | None = None  # all samples and the missing ones, if the arrays were not kept

    def figures(self) -> dict[str, float | None]:
        samples, missing = self.counted or (len(self.cleaned), int(np.isnan(self.cleaned).sum()))
        return {
            "samples": samples,
            "clipped_samples": missing,
            "beats": len(self.beats),
            "retries": self.retries,
            "bits_per_sample": self.bits_per_sample,
            "measured_rate_hz": self.measured_rate_hz,
        }


class Collector:
    """Without `keep_samples` it only counts them, so that days of recording need no more memory."""

    def __init__(self, hand_on: Callable[[Stretch], object] | None = None, keep_samples: bool = True) -> None:
        self.samples = 0
        self._missing = 0
        self._hand_on = hand_on
        self._keep_samples = keep_samples
        self._signals: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._beats = array("q")

    def add(self, stretch: Stretch) -> None:
        if not len(stretch) and (stretch.ahead is None or not len(stretch.ahead)):
            return
        for name in ("cleaned", "confidence", "raw") if self._keep_samples else ():
            if (values := getattr(stretch, name)) is not None:
                self._signals[name].frombytes(values.tobytes())
        self._beats.extend(stretch.beats.tolist())
        self._missing += int(np.isnan(stretch.cleaned).sum())
        self.samples += len(stretch)
        if self._hand_on:
            self._hand_on(stretch)

    def result(
        self, retries: int, bits_per_sample: float | None, measured_rate_hz: float | None
    ) -> RecordResult:
        return RecordResult(
            np.array(self._signals["cleaned"]),
            np.array(self._signals["confidence"]),
            np.array(self._beats, np.int64),
            retries,
            bits_per_sample,
            measured_rate_hz,
            raw=np.array(self._signals["raw"]) if "raw" in self._signals else None,
            counted=None if self._keep_samples else (self.samples, self._missing),
        )
