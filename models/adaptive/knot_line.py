"""Joins the finished nodes with straight lines."""

from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.core.stage import EVENT_INVALID, EVENT_KNOT, Stage
from isoline.models.core.words import Number, Word

IS_CUT, WAS_READ = 1, 2  # the low bits of a node's trust; the rest is its confidence
TRUST_FLAGS = WAS_READ | IS_CUT

_SHARE_BITS = 14  # which leaves 16 fraction bits in the usual design


class KnotLine:
    """Adds a slope on each sample, and lands exactly on each node. The output rounds to nearest.

    Across a cut it stays level, and jumps where the samples are invalid, so that no valid one sees a ramp.
    A step that no long spell hides cannot be placed that well, so the four pieces around it are made invalid.
    """

    def __init__(self, stage: Stage, format: LevelFormat, sample: Word, stride: int, lag: int) -> None:
        self._stage, self._format = stage, format
        self.fraction_bits = _SHARE_BITS + format.fraction_bits
        reach = (2 * format.input_scale) << _SHARE_BITS
        self.fine = stage.word("line", -reach, reach, min_bits=32, fraction_bits=self.fraction_bits)
        self.result = stage.word("result", sample.low, sample.high + 1)
        self.bound = stage.number(format.input_scale)
        self.per_sample = (1 << _SHARE_BITS) // stride

        self.step_pieces = 0b1111 << lag >> 2  # a step is found `lag` nodes ahead, and up to two nodes late

        self._doubtful = 0  # a bit for each coming piece
        self._blank = 0
        self.level = self._slope = self.fine.zero
        self._target = format.zero
        self._was_read = False
        self.jump_mask = self.confidence = 0

    def advance(self) -> None:
        self.level = self.fine.check(self.level + self._slope)

    def note_step(self) -> None:
        self._doubtful |= self.step_pieces

    def head_for(self, target: Number, trust: int) -> None:
        stage, start = self._stage, self._target
        if self._was_read:
            stage.out.events |= EVENT_KNOT
        if not self.jump_mask or not trust & IS_CUT:
            self._land()
        self._target = self._format.clamp(target, self.bound)
        self._was_read, self.confidence = bool(trust & WAS_READ), trust & ~TRUST_FLAGS
        self._blank, self._doubtful = self._doubtful & EVENT_INVALID, self._doubtful >> 1
        if trust & IS_CUT or self._blank:
            self._slope, self.jump_mask = self.fine.zero, EVENT_INVALID
            return
        slope = (self._target - start) * stage.number(self.per_sample)
        self._slope, self.jump_mask = slope if stage.fixed else stage.scale_down(slope, self.fraction_bits), 0

    def output(self) -> Number:
        stage = self._stage
        stage.out.events |= self._blank
        if stage.out.events & self.jump_mask:
            self._land()
        stage.out.confidence = self.confidence
        return self.result.check(self.level >> self.fraction_bits) if stage.fixed else self.level

    def _land(self) -> None:
        if self._stage.fixed:
            self.level = (self._target << _SHARE_BITS) + (1 << self.fraction_bits - 1)
        else:
            self.level = self._stage.scale_down(self._target, self._format.fraction_bits)
