"""Learns how far above the baseline each knot of a beat lies, and how steadily, for two classes of beat."""

from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.adaptive.shares import ONE, fade, fraction, ratio
from isoline.models.adaptive.tuning import Tuning
from isoline.models.core.words import Number

CLASSES = 2
STRAY = CLASSES  # the class of a beat that resembles no other
NO_SLOT = 255
UNTRIED = 128  # added to the slot of a class's first PR knot, which is then doubted like one with no slot

_FIRST_MISS_UV = 250  # assumed of an offset that has been seen once
_MOST_SEEN = 64
_MISS_BEATS = 23  # the memory of a knot's steadiness


class BeatTemplate:
    """A slot holds one knot's offset, and its miss: the mean size of its errors against the first pass.

    The first pass follows the wander, so its errors hold the beat alone, even in a large sway. The PR knot
    has no offset, since it defines zero. Half of its error is taken off the lessons that follow it, which
    brings the baseline to it.
    """

    UNSEEN_WEIGHT = fraction(1 / 40)  # little, but the first pass must not coast through a new kind of beat
    TRUSTING_BEATS = 2  # whose errors are learnt whole

    def __init__(self, format: LevelFormat, tuning: Tuning, after: int) -> None:
        self._format = format
        self.after, self.before = after, tuning.knots_before
        self.slots = self.after + 1 + self.before  # after R, the PR knot, then back over the P wave
        self.gain, self.miss_gain = fraction(1 / tuning.memory_beats), fraction(1 / _MISS_BEATS)
        # Beats after which a plain mean would move less than the least gain does.
        self.most_seen = min(ONE // min(self.gain >> 2, self.miss_gain) + 1, _MOST_SEEN)
        self.largest_lesson = format.level_of(tuning.largest_lesson_uv)
        self.first_miss = format.fine_of(_FIRST_MISS_UV)

        self.offsets = [format.zero] * CLASSES * self.slots
        self._misses = [0] * CLASSES * self.slots
        self._seen = [0] * CLASSES * self.slots
        self.pr_error = format.zero

    def slot(self, beat_class: int, number: int) -> int:
        return NO_SLOT if beat_class == STRAY else beat_class * self.slots + number

    def forget(self, beat_class: int) -> None:
        for slot in range(beat_class * self.slots, (beat_class + 1) * self.slots):
            self.offsets[slot], self._misses[slot], self._seen[slot] = self._format.zero, 0, 0

    def has_seen(self, slot: int) -> bool:
        return self._seen[slot] > 0

    def steadiness(self, slot: int, unsteady: int) -> int:
        """The share of its weight that a knot keeps. It is a half where it usually misses by `unsteady`."""
        return fade(self._misses[slot], unsteady)

    def anchor(self, pr_error: Number) -> None:
        self.pr_error = self._format.clamp(pr_error, self.largest_lesson)

    def learn(self, slot: int, is_pr: bool, error: Number, miss: int, is_shaken: bool) -> None:
        """Take a knot's error and its fine size. Motion is hardly learnt, so it is soon forgotten."""
        format, seen = self._format, self._seen[slot]
        young = 0  # a young slot is the plain mean of its beats
        if seen < self.most_seen:
            self._seen[slot] += 1
            young = ratio(1, seen + 1)
        if not seen and not is_pr:
            miss = self.first_miss
        self._misses[slot] = format.follow(self._misses[slot], miss, max(young, self.miss_gain))
        if is_pr:
            self.anchor(error if seen else format.zero)
            return
        lesson = error if seen < self.TRUSTING_BEATS else format.clamp(error, self.largest_lesson)
        gain = max(young, self.gain >> 2 if is_shaken else self.gain)
        step = format.scale(lesson - format.scale_down(self.pr_error, 1), gain)
        self.offsets[slot] = format.limit(self.offsets[slot] + step)
