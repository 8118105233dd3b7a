"""Record from any device that prints its samples, and clean them on this machine."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from isoline.codegen.design import Design
from isoline.codegen.targets.host import AlignedStream
from isoline.hostlink.collecting import SHORTEST_RATE_MEASUREMENT_S, Collector, RecordResult
from isoline.hostlink.link import POLL_S, Clock, Port
from isoline.hostlink.protocol import LinkError
from isoline.hostlink.text_lines import SampleLines
from isoline.records.stretch import Stretch

_READ_BYTES = 4096
_PATIENCE_S = 10.0  # an Arduino resets when its port opens, and may take seconds to start
_QUIET_AT_FIRST_S = 0.1  # the rest of a line that was under way would have come by then
_QUIET_S = 0.5
_PAUSE_S = 1.0
_RATE_TOLERANCE = 0.05


@contextlib.contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """It would leave the filter, the raw samples and the file out of step, with the flush still to come."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        signal.raise_signal(signal.SIGINT)


class TextRecorder:
    """One recording. However it ends, the samples that the filter still holds come out too."""

    def __init__(
        self,
        design: Design,
        gain: float,
        samples: int | None,
        lead: str | int | None,
        collector: Collector,
        tell: Callable[[str], object],
    ) -> None:
        self.design = design
        self.length = samples
        self._gain, self._collector, self._tell = gain, collector, tell
        self._lines = SampleLines(design.sample_rate_hz, lead, tell)
        self._stream = AlignedStream(design)
        self._in_filter: NDArray[np.float64] = np.empty(0)
        self._received = 0
        self._beyond_range = 0
        self._pauses_s: list[float] = []
        self._rate_mark: tuple[float, int] | None = None  # a time, and the samples received by then
        self._measured_rate_hz: float | None = None

    def record(
        self, port: Port, name: str, clock: Clock, progress: Callable[[int], object] | None = None
    ) -> None:
        """Read until there are enough samples or, with no length, until `progress` raises."""
        try:
            self._read(port, name, clock, progress or (lambda _: None))
        finally:
            before = self._collector.samples
            self._clean(self._lines.finish(), end=True)
            self._tell_losses()
        if progress:
            progress(self._collector.samples - before)

    def result(self) -> RecordResult:
        return self._collector.result(0, None, self._measured_rate_hz)

    def _read(self, port: Port, name: str, clock: Clock, progress: Callable[[int], object]) -> None:
        # Silences are counted in reads, so that a host which was held up does not blame the device.
        quiet_s, quiet_limit_s, without_samples_s = 0.0, _QUIET_AT_FIRST_S, 0.0
        while self.length is None or self._received < self.length:
            try:
                data = port.read(_READ_BYTES)
            except OSError as error:
                raise LinkError(f"the connection to {name} was lost; is the cable unplugged?") from error
            quiet_s, quiet_limit_s = (0.0, _QUIET_S) if data else (quiet_s + POLL_S, quiet_limit_s)
            if quiet_s >= quiet_limit_s:
                self._lines.fell_quiet()
            before = self._collector.samples
            if numbers := self._lines.feed(data):
                if self._received and without_samples_s > _PAUSE_S:
                    self._pauses_s.append(without_samples_s)
                    self._rate_mark = None
                without_samples_s = 0.0
                with _ctrl_c_held_back():
                    self._clean(numbers)
                self._measure_rate(clock.now())
            else:
                without_samples_s += POLL_S
                # A recording that only Ctrl-C ends waits for a device that has once worked.
                if without_samples_s > _PATIENCE_S and not (self._received and self.length is None):
                    raise LinkError(self._explain_no_samples(name))
            progress(self._collector.samples - before)

    def _clean(self, numbers: list[float], end: bool = False) -> None:
        raw = np.array(numbers[: None if self.length is None else self.length - self._received]) / self._gain
        self._received += len(raw)
        low, high = np.divide(self.design.input_range, self.design.gain)
        beyond = (raw < low) | (raw > high)
        if beyond.any() and not self._beyond_range:
            self._tell(
                f"a sample of {raw[beyond][0]:g} mV is beyond the {low:g} to {high:g} mV that design "
                f"{self.design.name!r} takes; check --gain"
            )
        self._beyond_range += int(beyond.sum())
        (done,) = self._stream.process([np.where(beyond, np.nan, raw)], end=end)
        raw, self._in_filter = np.split(np.concatenate([self._in_filter, raw]), [len(done.cleaned)])
        self._collector.add(
            Stretch(
                done.start, done.cleaned, done.confidence, done.beats, done.baseline, raw, self._in_filter
            )
        )

    def _measure_rate(self, now: float) -> None:
        since, received = self._rate_mark = self._rate_mark or (now, self._received)
        if now - since < SHORTEST_RATE_MEASUREMENT_S:
            return
        rate_hz, stated_hz = (self._received - received) / (now - since), self.design.sample_rate_hz
        if self._measured_rate_hz is None and abs(rate_hz / stated_hz - 1) > _RATE_TOLERANCE:
            self._tell(
                f"the samples arrive at {rate_hz:.0f} Hz, but --fs is {stated_hz:g}, so times and "
                "heart rates are wrong by that ratio"
            )
        self._measured_rate_hz = rate_hz

    def _tell_losses(self) -> None:
        if skipped := self._lines.skipped:
            self._tell(f"{skipped:,} line(s) were skipped, as they were cut short or held no sample")
        if self._beyond_range:
            self._tell(f"{self._beyond_range:,} sample(s) beyond the design's range are kept raw only")
        if self._pauses_s:
            self._tell(
                f"no samples came during {len(self._pauses_s):,} pause(s), about "
                f"{sum(self._pauses_s):,.0f} s in all, which the recording's times leave out"
            )

    def _explain_no_samples(self, name: str) -> str:
        if self._received:
            return f"{name} has printed no sample for {_PATIENCE_S:g} s"
        if not self._lines.has_heard:
            return f"{name} has printed nothing for {_PATIENCE_S:g} s; check the port, and reset the device"
        example = f" (a line: {self._lines.last_text[:40]!a})" if self._lines.last_text else ""
        return f"{name} prints no steady lines of numbers{example}; check that --baud is the device's"
