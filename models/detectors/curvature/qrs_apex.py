"""Follows the sharpest bends of the signal, and chooses the one that marks a beat."""

from dataclasses import dataclass

from isoline.models.core.stage import Setup, Stage, StageParameters
from isoline.models.core.words import Number
from isoline.models.detectors.curvature.octaves import HIGHEST_LEVEL, OCTAVE, level_of
from isoline.models.detectors.curvature.qrs_filter import QrsFilter
from isoline.models.filters.delay_line import CLOCK_MASK, DelayLine

_NEAR_S = 0.125  # a peak and a trough further apart are not of one QRS


@dataclass(slots=True)
class _Bend:
    """An extreme of the curvature: its magnitude, the curvatures beside it, and the clock."""

    size: Number
    before: Number
    after: Number
    noted_at: int = 0


class QrsApex(Stage):
    """Gives the magnitude of the curvature, a tick late, and notes the sharpest peak and trough.

    `take_time` marks the peak if it is a clear R wave, else the trough. Beats vote for their side, and the
    habit that results decides close contests, so that like beats get like marks.
    """

    class Parameters(StageParameters):
        pass

    # Levels, added to that of the peak before it is compared with the trough's. The shoulders of a lone
    # trough bend 0.5 to 0.55 times as much as it does, so R_WAVE and PEAK_HABIT together stay short of that.
    R_WAVE = 7 * OCTAVE // 16  # 0.74 of the trough's bend: an R wave of about 0.4 times the S wave after it
    LATE_WAVE = 3 * OCTAVE // 16  # 0.88: a peak after the trough may be only the corner where the QRS ends
    PEAK_HABIT = 3 * OCTAVE // 8  # more than breathing and the phase of the ticks change a bend
    TROUGH_HABIT = -3 * OCTAVE // 4  # a trough that has been marked yields only to a greater peak
    MOST_VOTES = 8  # beats; a shorter run of ectopic ones leaves the habit as it is
    watched = ("votes",)

    def __init__(self, parameters: Parameters, setup: Setup) -> None:
        super().__init__(parameters, setup)
        self.delay_line = self.link(DelayLine)
        source = self.link(QrsFilter)
        curvature = self.take(source.name)
        self.factor = source.factor
        self.near = setup.samples(_NEAR_S)
        self.curvature = curvature.word
        self.magnitude = self.word("magnitude", 0, curvature.word.magnitude)
        self.remainder = self.word("remainder", 0, 8 * curvature.word.magnitude, signed=False)
        self.integer("sharpness", 0, HIGHEST_LEVEL)
        self.integer("votes", -self.MOST_VOTES, self.MOST_VOTES, min_bits=8)
        delay_s = curvature.delay_s + 1 / curvature.rate_hz
        self.give(self.magnitude, delay_s=delay_s)
        # From the sample at which an extreme is noted back to the first sample of the extreme's tick.
        self.lateness = int(delay_s * setup.sample_rate_hz + self.factor / 2 - 0.25)

        zero = self.curvature.zero
        self.votes = self._ballot = self.sharpness = 0
        self._recent = [zero] * 2
        self._peak, self._trough = _Bend(zero, zero, zero), _Bend(zero, zero, zero)

    def step(self, newest: Number) -> Number:
        middle, oldest = self._recent
        self._recent = [newest, middle]
        bend, magnitude = (self._peak, -middle) if middle < 0 else (self._trough, middle)
        if magnitude >= bend.size:
            bend.size, bend.before, bend.after = magnitude, oldest, newest
            bend.noted_at = self.delay_line.time_of(0)
        return self.magnitude.check(magnitude)

    def take_time(self, has_vote: bool = False) -> int:
        """The clock at the mark. It also sets `sharpness`, and forgets both extremes.

        The sharpness is the level of the curvature's own curvature, in which a T or P wave is far smaller
        than a QRS of the same height.
        """
        bend, apex = (
            (self._peak, -self._peak.size) if self._peak_wins() else (self._trough, self._trough.size)
        )
        rise = abs(apex - bend.before)
        total = rise + abs(apex - bend.after)
        self.sharpness = level_of(int(total))
        self._peak.size = self._trough.size = self.curvature.zero
        if has_vote:
            self.vote()
        return (bend.noted_at - self.lateness + self._top_of_parabola(rise, total)) & CLOCK_MASK

    def vote(self) -> None:
        """Count the last candidate's ballot."""
        self.votes = max(-self.MOST_VOTES, min(self.votes + self._ballot, self.MOST_VOTES))

    def _peak_wins(self) -> bool:
        """Habit counts for only a quarter in the ballot, so that one which does not suit the beats ends."""
        peak, trough = self._peak, self._trough
        lead = (trough.noted_at - peak.noted_at + self.near) & CLOCK_MASK
        self._ballot = 0
        if lead > 2 * self.near:
            return bool(peak.size > trough.size)
        lean = level_of(int(peak.size)) - level_of(int(trough.size))
        lean += self.R_WAVE if lead > self.near else self.LATE_WAVE
        habit = self.PEAK_HABIT if self.votes > 0 else self.TROUGH_HABIT if self.votes < 0 else 0
        self._ballot = 1 if lean + (habit >> 2) > 0 else -1
        return lean + habit > 0

    def _top_of_parabola(self, rise: Number, total: Number) -> int:
        """Samples into the extreme's tick: factor * rise / total, without a division."""
        samples, remainder = 0, self.remainder.zero
        for _ in range(self.factor if self.factor > 1 else 0):
            remainder = self.remainder.check(remainder + rise)
            if remainder >= total:
                remainder -= total
                samples += 1
        return samples
