"""Record the cleaned ECG that a board makes from its own ADC."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from isoline.codegen.design import Design
from isoline.codegen.targets.project import ADC_BITS
from isoline.hostlink import protocol
from isoline.hostlink.collecting import SHORTEST_RATE_MEASUREMENT_S, Collector
from isoline.hostlink.collecting import RecordResult as RecordResult
from isoline.hostlink.link import Link
from isoline.hostlink.protocol import (
    BASELINE_BYTES,
    BASELINE_STEP,
    FETCH_MAX_BLOCKS,
    RECORDED_BLOCK_SAMPLES,
    LinkError,
    Request,
)
from isoline.models.core.stage import FULL_CONFIDENCE
from isoline.records.stretch import Stretch

_STALL_S = 3.0  # several blocks, even at the lowest sample rate
_CRYSTAL_START_S = 2.5
# Each request wakes the board, so a low-power recording is fetched this many blocks at a time.
_LOW_POWER_BLOCKS = 4
_EARLY = 0.998  # of a block's time, which leaves room for a crystal that is faster than the host's clock
_LONGEST_PACKED_REPLY_S = 0.25  # to code and send it, at 1 MHz


def sampling_rate_hz(design: Design, low_power: bool) -> float:
    """The design's rate, or the nearest that the 32 kHz crystal gives."""
    if low_power:
        return protocol.CRYSTAL_HZ / protocol.crystal_ticks(design.sample_rate_hz)
    return design.sample_rate_hz


class Recorder:
    """One recording. If the link or `progress` raises, `result` still holds all that arrived."""

    def __init__(
        self,
        design: Design,
        samples: int | None = None,
        compress: bool = False,
        *,
        with_baseline: bool = False,
        low_power: bool = False,
        collector: Collector | None = None,
        promptly: bool = False,
    ) -> None:
        """`promptly` fetches each block of a low-power recording as it ends, for a little more current."""
        if design.input_bits < ADC_BITS:
            raise ValueError(
                f"the ADC gives {ADC_BITS} bits, but the design's input_bits is {design.input_bits}"
            )
        self.design = design
        self.length = samples
        self._compress = compress
        self._with_baseline = with_baseline
        self._low_power, self._promptly = low_power, promptly
        self._collector = collector or Collector()
        self._gain = design.gain
        self._delay = design.build_graph().delay_samples
        self._outputs = 0  # the first `_delay` of them are from before the first sample
        self._sample_bytes = 0
        self._last_baseline = 0
        self._arrived = 0  # outputs, within `_elapsed_s`
        self._elapsed_s = 0.0
        self._link: Link | None = None

    def record(
        self,
        link: Link,
        progress: Callable[[int], object] | None = None,
        while_sampling: Callable[[], object] = lambda: None,
    ) -> None:
        """Fetch blocks until there are enough or, with no length, until `progress` raises.

        `while_sampling` is called as sampling begins, and after each block.
        """
        self._link = link
        on_board = link.design_on_board(self.design, link.restart())
        if on_board is not self.design:
            self._gain, self._delay = on_board.gain, on_board.build_graph().delay_samples
            warnings.warn(
                f"the firmware on {link.name} is from an earlier release of Isoline, and the recording is "
                "cleaned as that release did it; `isoline flash` updates it",
                stacklevel=2,
            )
        self._start(link)
        blocks = self._blocks(link)
        while_sampling()
        while self.length is None or self._collector.samples < self.length:
            stretch = self._decode(next(blocks))
            while_sampling()
            self._collector.add(stretch)
            if progress:
                progress(len(stretch))
        link.restart()  # stops the ADC

    def result(self) -> RecordResult:
        return self._collector.result(
            retries=self._link.retries if self._link else 0,
            bits_per_sample=8 * self._sample_bytes / self._outputs if self._outputs else None,
            measured_rate_hz=(
                self._arrived / self._elapsed_s if self._elapsed_s >= SHORTEST_RATE_MEASUREMENT_S else None
            ),
        )

    def _start(self, link: Link) -> None:
        options = protocol.RECORD_COMPRESSED * self._compress | protocol.RECORD_BASELINE * self._with_baseline
        try:
            if self._low_power:
                self._start_saving_power(link, options | protocol.RECORD_LOW_POWER)
            else:
                link.request(Request.RECORD, protocol.RECORD_REQUEST.pack(options))
        except protocol.Refused as refusal:
            # The first release's firmware knows neither option.
            if refusal.reason != protocol.Refusal.MALFORMED or not (self._low_power or self._with_baseline):
                raise
            if self._low_power:
                raise LinkError(
                    f"the firmware on {link.name} has no low-power mode; `isoline flash` updates it"
                ) from refusal
            self._with_baseline = False
            link.restart()
            self._start(link)

    def _start_saving_power(self, link: Link, options: int) -> None:
        size, request = protocol.LOW_POWER_REPLY.size, protocol.RECORD_REQUEST.pack(options)
        reply = link.request(Request.RECORD, request, reply_bytes=size, work_s=_CRYSTAL_START_S)
        (ticks,) = protocol.LOW_POWER_REPLY.unpack(protocol.sized(reply, size))
        if ticks != protocol.crystal_ticks(self.design.sample_rate_hz):
            raise LinkError(
                f"the board on {link.name} samples every {ticks} ticks, which is not the design's rate"
            )

    def _blocks(self, link: Link) -> Iterator[bytes]:
        block_s = RECORDED_BLOCK_SAMPLES / sampling_rate_hz(self.design, self._low_power)
        pause_s = block_s * (_LOW_POWER_BLOCKS if self._low_power else 1 / 4)
        started, waited_s = link.clock.now(), 0.0
        due = started + block_s  # when the next block should be finished
        while True:
            blocks = self._fetch(link)
            if blocks:
                self._arrived += len(blocks) * RECORDED_BLOCK_SAMPLES
                self._elapsed_s, waited_s = link.clock.now() - started, 0.0
                yield from blocks
            elif waited_s > _STALL_S:
                raise LinkError(f"the board on {link.name} answers, but its ADC gives no samples")
            if self._low_power and self._promptly:
                # Each request comes a little sooner, until one is too soon and shows where the blocks end.
                retry = max(due, link.clock.now() + block_s / 16)
                due = due + _EARLY * len(blocks) * block_s if blocks else retry
                pause_s = max(due - link.clock.now(), 0)
            if len(blocks) < (FETCH_MAX_BLOCKS if self._low_power else 1):  # else more may be waiting
                link.clock.wait_until(link.clock.now() + pause_s)
                waited_s += pause_s

    def _fetch(self, link: Link) -> list[bytes]:
        baseline_bytes = BASELINE_BYTES * self._with_baseline
        block_bytes = protocol.FETCH_REPLY_MAX_BYTES + baseline_bytes
        if not self._low_power:
            payload = link.request(Request.FETCH, reply_bytes=block_bytes)
            return [payload] if payload else []
        most_bytes = FETCH_MAX_BLOCKS * block_bytes
        payload = link.request(Request.FETCH, reply_bytes=most_bytes, work_s=_LONGEST_PACKED_REPLY_S)
        return protocol.split_packed_blocks(payload, baseline_bytes)

    def _decode(self, payload: bytes) -> Stretch:
        """A block's outputs, less those from before the first sample and after the last one wanted."""
        (block,) = protocol.unpack_recorded_block(payload[: -BASELINE_BYTES if self._with_baseline else None])
        first = self._outputs - self._delay
        kept = slice(max(-first, 0), None if self.length is None else self.length - first)
        self._outputs += RECORDED_BLOCK_SAMPLES
        self._sample_bytes += int(block["sample_bytes"])

        def millivolts(counts: NDArray[np.number]) -> NDArray[np.float64]:
            return np.where(block["invalid"], np.nan, counts / self._gain)[kept]

        start = max(first, 0)
        return Stretch(
            start,
            cleaned=millivolts(block["cleaned"]),
            confidence=np.where(block["invalid"], 0, block["lowest_confidence"])[kept] / FULL_CONFIDENCE,
            beats=np.flatnonzero(block["beats"][kept]) + start,
            baseline=millivolts(self._baseline(payload[-BASELINE_BYTES:])) if self._with_baseline else None,
        )

    def _baseline(self, data: bytes) -> NDArray[np.float64]:
        """Straight lines through the few values that the board sends."""
        values = [self._last_baseline, *np.frombuffer(data, "<i2").tolist()]
        self._last_baseline = values[-1]
        at = np.arange(-1, RECORDED_BLOCK_SAMPLES, BASELINE_STEP)
        return np.asarray(np.interp(np.arange(RECORDED_BLOCK_SAMPLES), at, values))
