"""Picks the peaks of the curvature's envelope, and measures how far each stands out."""

from pydantic import Field

from isoline.models.core.stage import Setup, Stage, StageParameters
from isoline.models.core.words import Number
from isoline.models.detectors.curvature.octaves import HIGHEST_LEVEL, OCTAVE, level_of
from isoline.models.detectors.curvature.qrs_apex import QrsApex
from isoline.models.detectors.curvature.qrs_filter import QrsFilter

REFRACTORY_S = 0.183  # two beats are never closer, and a P wave is seldom further ahead


class QrsPeaks(Stage):
    """A candidate is a peak that nothing exceeds for `hold` ticks, or no peak at all for as long.

    `step` returns whether there is a new one, which `time`, `height` and `isolation` then describe.
    """

    class Parameters(StageParameters):
        # Beats are known about 0.09 s later than this. With less, a tall P wave can be taken for its QRS.
        hold_s: float = Field(REFRACTORY_S, ge=0.08, le=REFRACTORY_S)

    ENVELOPE_BITS = 3  # it remembers 2**3 ticks, which is also the length of a block
    ACTIVITY_BITS = 4  # it remembers 2**4 blocks, about a second
    BUSIEST_BLOCK = 4094
    watched = ("envelope", "activity", "time", "height", "isolation")

    def __init__(self, parameters: Parameters, setup: Setup) -> None:
        super().__init__(parameters, setup)
        self.filter = self.link(QrsFilter)
        self.apex = self.link(QrsApex)
        magnitude = self.take(self.apex.name)
        self.hold_s = parameters.hold_s
        self.hold = round(self.hold_s * magnitude.rate_hz)
        self.block_ticks = 2**self.ENVELOPE_BITS
        # A float that fades for ever ends among the subnormal numbers, which are slow or missing.
        self.least = self.number(2**-10)

        highest = (magnitude.word.high + 1) * self.block_ticks
        self.envelope_word = self.word("envelope", 0, highest, signed=False)
        self.valley_word = self.word("valley", 0, highest * 1.25, signed=False)
        self.block_word = self.word("block", 0, self.filter.slope.high * self.block_ticks, signed=False)
        self.busy_word = self.word("busy", 0, self.BUSIEST_BLOCK, signed=False, overflow="saturates")
        self.activity_word = self.word(
            "activity", 0, self.BUSIEST_BLOCK + 1 << self.ACTIVITY_BITS, signed=False
        )
        self.contrast_word = self.integer("contrast", -2 * HIGHEST_LEVEL, 3 * HIGHEST_LEVEL)
        self.give(self.integer("is_new", 0, 1, min_bits=8, signed=False))

        zero = self.envelope_word.zero
        self.envelope = self.activity = self._block = self._peak = self._low = self._low_before_peak = zero
        self._wait = self.hold
        self._block_left = self.block_ticks
        self.time = self.height = self.isolation = 0

    def step(self, magnitude: Number) -> int:
        self._follow_activity()
        magnitude = magnitude + self.least
        leak = self.scale_down(self.envelope, self.ENVELOPE_BITS)
        self.envelope = self.envelope_word.check(self.envelope - leak + magnitude)
        if magnitude <= leak:
            self._low = min(self._low, self.envelope)
        elif self.envelope > self._peak:
            self._peak, self._low_before_peak, self._wait = self.envelope, self._low, self.hold
            return False
        self._wait -= 1
        if self._wait:
            return False
        self._describe()
        return True

    def measure_contrast(self) -> int:
        """Noise fills the valleys. Flutter and motion are too blunt to, but they raise the activity."""
        activity = level_of(int(self.activity)) - self.ACTIVITY_BITS * OCTAVE
        return int(self.contrast_word.check(self.isolation + self.height - activity))

    def forget_activity(self) -> None:
        """Keep a block's worth. What loud noise has left would take seconds to fade."""
        self.activity = self.scale_down(self.activity, self.ACTIVITY_BITS)

    def _follow_activity(self) -> None:
        self._block = self.block_word.check(self._block + abs(self.filter.slopes[0]))
        self._block_left -= 1
        if not self._block_left:
            busy = self.busy_word.saturate(
                self.scale_down(self._block, 1) + self.scale_down(self.envelope, 1)
            )
            kept = self.activity - self.scale_down(self.activity, self.ACTIVITY_BITS)
            self.activity = self.activity_word.check(kept + busy)
            self._block, self._block_left = self.block_word.zero, self.block_ticks

    def _describe(self) -> None:
        """The isolation is the peak's height over the valleys on both sides."""
        self.height = level_of(int(self._peak))
        valley = self.valley_word.check(self._low_before_peak + self.scale_down(self.envelope, 2))
        self.isolation = self.height - level_of(int(valley))
        self.time = self.apex.take_time()
        self._peak, self._low, self._wait = self.envelope_word.zero, self.envelope, self.hold
