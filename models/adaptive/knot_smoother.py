"""Fits a smooth line to weighted levels, a few nodes behind the newest."""

from collections import deque
from typing import NamedTuple

from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.adaptive.shares import ONE, fraction, portion, ratio
from isoline.models.core.words import Number

WEIGHT_ONE = 1 << 11  # the unit of information, and of weights but for their `extra_bits`
HEAVIEST = 4 * WEIGHT_ONE  # of one knot; a node has two


class _Past(NamedTuple):
    """What was known at one node, before the next came."""

    level: Number
    slope: Number
    lean: int
    pull: int  # of this slope on the next; 0 where the line is cut


class KnotSmoother:
    """A fixed-lag Kalman smoother that minimises sum(weight * error**2) + sum(change of slope**2).

    It penalises bends and not ramps, so it passes a large slow swing and refuses a short hump. A weight of w
    on every node makes it a low-pass at w**0.25 radians a node.

    What the nodes so far say is kept as level_info * dL**2 + slope_info * (dS - lean * dL)**2, the cost of
    moving the level by dL and the slope by dS. Unlike a covariance matrix, these three are bounded, never
    negative and never the difference of large numbers, so 16 bits do.
    """

    MOST_LEVEL_INFO = 10 * WEIGHT_ONE
    CORNER_SHARE = fraction(1 / 16)
    FIRST_SLOPE_INFO = WEIGHT_ONE // 10  # a line starts flat, and is easily tilted

    def __init__(self, format: LevelFormat, lag: int, extra_bits: int) -> None:
        self._format, self.extra_bits = format, extra_bits
        self.level = self.slope = format.zero  # at the newest node; a slope is the rise from the node before
        self._level_info = self._slope_info = self._lean = 0
        self._past = deque([_Past(format.zero, format.zero, 0, 0)] * lag, maxlen=lag)  # the newest first
        self.fit = self.rise_before = self.rise_after = format.zero  # `lag` nodes back
        self._usual_rises = format.zero

    def cut(self, level: Number) -> None:
        """Start afresh. A first reading may lie anywhere on a beat, so those that follow outweigh it."""
        self._past.appendleft(_Past(self.level, self.slope, self._lean, 0))
        self.level, self.slope = level, self._format.zero
        self._level_info, self._slope_info, self._lean = 1, self.FIRST_SLOPE_INFO, 0

    def add(self, level: Number, shift: int, weight: int) -> None:
        """Take a level that was read a share `shift` of the way from its node to the next."""
        format, pull = self._format, ratio(self._slope_info, self._slope_info + WEIGHT_ONE)
        self._past.appendleft(_Past(self.level, self.slope, self._lean, pull))

        # One node on, less is known.
        once = (pull >> 4) + portion(pull >> 4, self._lean)
        self._slope_info = (self._level_info >> self.extra_bits) + once + portion(once, self._lean) + 1
        kept = ratio(pull >> 4, self._slope_info)
        self._lean = max(0, ONE - kept - portion(kept, self._lean))
        self._level_info = min(portion(self._level_info, kept) + weight + 1, self.MOST_LEVEL_INFO)

        # The level corrects the forecast by its share of all that is known.
        forecast = format.limit(self.level + self.slope)
        surprise = level - forecast
        if shift:
            # Away from the node, a change of the level shows more or less, as it also tilts the slope.
            surprise = format.limit(surprise - format.scale(self.slope, shift))
            surprise -= format.scale(surprise, portion(shift, self._lean))
        correction = format.scale(surprise, ratio(weight, self._level_info) if weight else 0)
        self.level = format.limit(forecast + correction)
        self.slope = format.clamp(self.slope + format.scale(correction, self._lean), format.half_scale)

    def corner(self) -> Number:
        """`fit`, moved outwards by as much as straight lines between the nodes cut off a curve."""
        return self.fit + self._format.scale(self.rise_before - self.rise_after, self.CORNER_SHARE)

    def smooth(self) -> int:
        """Carry the newest estimate back to `fit`. Returns the bend there, as a fine size."""
        format, level = self._format, self.level
        before = after = self.slope
        for past in self._past:
            if not past.pull:
                level, before, after = past.level, past.slope, past.slope
                continue
            level, after = format.limit(level - before), before
            expected = past.slope + format.scale(level - past.level, past.lean)
            before = format.clamp(after + format.scale(expected - after, past.pull), format.half_scale)
        self.fit, self.rise_before, self.rise_after = level, before, after
        change = before + after - self._usual_rises
        self._usual_rises = format.limit(self._usual_rises + format.scale_down(change, 1))
        return format.fine_size(change)
