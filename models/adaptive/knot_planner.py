"""Says what part of a beat each knot falls on, reads it there, and takes off what the heart usually adds."""

import math
from dataclasses import dataclass

from isoline.models.adaptive.beat_classes import BeatClasses
from isoline.models.adaptive.beat_template import NO_SLOT, STRAY, UNTRIED, BeatTemplate
from isoline.models.adaptive.knot_reader import KnotReader
from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.adaptive.shares import ONE, fraction, portion
from isoline.models.adaptive.tuning import Tuning
from isoline.models.adaptive.wander_gauge import WanderGauge
from isoline.models.core.stage import Setup
from isoline.models.core.words import Number

# What a knot lies on. WAVE is the ST segment or the T wave, and LATE the rest of a long interval.
INVALID, QRS, WAVE, QUIET, LATE, PR = range(6)

# All after R.
_T_PEAK_S = 0.35  # until then, the knots of a beat go before those of the next P wave
_T_END_S = 0.42
_STRAY_T_END_S = 0.49
_QUIET_S = 0.55  # from here on the last offset holds until the next beat
_FORGOTTEN_S = 2.6  # the beat no longer tells anything


@dataclass(slots=True)
class Knot:
    level: Number  # less its offset
    shift: int = 0  # from its node to where it was read, as a share of the distance between nodes
    weight: int = 0
    slot: int = NO_SLOT
    part: int = INVALID


@dataclass(slots=True)
class Node:
    """A corner of the finished line, with the knot on either side of it."""

    knots: list[Knot]
    is_cut: bool = True  # nothing is carried over from the node before


class KnotPlanner:
    """Knots lie on an even grid, two to a node, but each is read at the nearest place locked to the beat.

    Those follow R at even steps, until the ones that lead up to the next beat's PR knot take over. Without
    beats a knot is read on the grid.
    """

    def __init__(
        self,
        setup: Setup,
        format: LevelFormat,
        reader: KnotReader,
        template: BeatTemplate,
        classes: BeatClasses,
        gauge: WanderGauge,
        tuning: Tuning,
        spacing: int,
        age: int,
    ) -> None:
        self._format, self._reader, self._template, self._classes = format, reader, template, classes
        self._gauge = gauge
        self.spacing, self.age = spacing, age  # the knots of a node are read when it has this age
        self.first_knot = setup.samples(tuning.first_knot_s)
        self.per_sample = ONE // spacing
        self.largest_shift = spacing * 3 // 4  # half, and what `_spacings` can be off by
        # Samples that have come in beyond the furthest reading. A short delay at a low rate leaves too few.
        self.spare = age - reader.reach - spacing // 2 - self.largest_shift
        self.t_peak, self.t_end, self.stray_t_end, self.quiet = (
            math.ceil((setup.samples(seconds) - self.first_knot) / spacing)
            for seconds in (_T_PEAK_S, _T_END_S, _STRAY_T_END_S, _QUIET_S)
        )
        self.has_quiet_slot = template.after > self.quiet
        self.forgotten = setup.samples(_FORGOTTEN_S)
        self.wave_weight = fraction(tuning.wave_weight)
        self.early_pr_weight = fraction(tuning.early_pr_weight)
        self.stray_pr_weight = fraction(tuning.stray_pr_weight)
        self.stray_wave_weight = fraction(tuning.stray_wave_weight)
        self.unexpected_weight = fraction(tuning.unexpected_weight)

        self.since = self.forgotten  # samples from the last beat's first knot to the grid point
        self._beat_class = STRAY
        self._is_anchored, self._latest_part = False, INVALID

    def next_node(self, latest: Number) -> Node:
        """Read the knots of the node that is due. `latest` is the first pass's level at the node before."""
        node, half = Node([], is_cut=False), self.spacing // 2
        for place in (half - self.spacing, half):
            knot = self._read_knot(place, latest)
            if self._latest_part == INVALID and knot.part != INVALID:
                node.is_cut = True
            self._latest_part = knot.part
            node.knots.append(knot)
        return node

    def _read_knot(self, place: int, latest: Number) -> Knot:
        """The knot whose grid point lies `place` samples after the node."""
        knot = Knot(self._format.zero)
        shift = self._place(knot, self.age - place, latest)
        shift = place + max(-self.largest_shift, min(shift, self.largest_shift))
        shift = min(shift, self.age - self._reader.reach)
        level = self._reader.read(self.age - shift)
        if level is None:
            return Knot(self._format.zero)
        knot.level, knot.shift = level, shift * (self.per_sample // 2)
        if knot.slot != NO_SLOT:
            self._compare_with_usual(knot)
        if knot.part == LATE:
            knot.slot = NO_SLOT  # it has only borrowed the last offset, and must not teach it
        knot.weight = portion(self._gauge.looseness, knot.weight)
        return knot

    def _compare_with_usual(self, knot: Knot) -> None:
        template = self._template
        if template.has_seen(knot.slot):
            knot.weight = portion(knot.weight, template.steadiness(knot.slot, self._gauge.unsteady))
            if knot.part != PR:
                knot.level = self._format.limit(knot.level - template.offsets[knot.slot])
        elif knot.part == PR:
            knot.slot |= UNTRIED
        else:
            knot.weight = portion(knot.weight, template.UNSEEN_WEIGHT)

    def _place(self, knot: Knot, age: int, latest: Number) -> int:
        """Set the part, slot and weight. Returns the samples from the grid point to the knot's place."""
        classes = self._classes
        self.since += self.spacing
        to_pr = age - classes.r_age() - classes.pr_distance
        if classes.is_ready and to_pr < -(self.spacing // 2):
            self._pass_beat(to_pr, age, latest)
        if self.since >= self.forgotten:
            self.since, self._beat_class, classes.familiarity = self.forgotten, STRAY, 0

        ordinal = self._spacings(self.since)
        lead_in = self._template.before if ordinal >= self.t_peak else 0
        if classes.is_ready and (number := self._spacings(to_pr)) <= lead_in:
            self._place_before(knot, number, ordinal)
            return to_pr - number * self.spacing
        if ordinal < 0:
            knot.part = QRS
            return 0
        self._place_after(knot, ordinal)
        return ordinal * self.spacing - self.since if self.since < self.forgotten else 0

    def _spacings(self, samples: int) -> int:
        """To the nearest whole one, by a product, as the chip has no divider."""
        return portion(samples, self.per_sample)

    def _pass_beat(self, to_pr: int, age: int, latest: Number) -> None:
        classes = self._classes
        if not self._is_anchored:
            # The beat was found too late for its PR knot, which must still define zero.
            level = self._reader.read(age - to_pr)
            self._template.anchor(self._format.zero if level is None else level - latest)
        self.since = -to_pr - classes.pr_distance - self.first_knot
        self._beat_class, classes.is_ready, self._is_anchored = classes.beat_class, False, False

    def _place_before(self, knot: Knot, number: int, ordinal: int) -> None:
        """`number` knots ahead of the next beat's PR knot."""
        knot.slot = self._template.slot(self._classes.beat_class, self._template.after + max(0, number))
        # The T wave before a premature beat may still be running, which no offset of a stray beat allows for.
        is_stray, is_premature = knot.slot == NO_SLOT, ordinal < self.quiet
        self._is_anchored |= number <= 0
        if is_stray:
            knot.part = QUIET if number > 0 else PR
            usual = self.unexpected_weight if number > 0 else self.stray_pr_weight
            knot.weight = self.stray_wave_weight if is_premature else usual
        elif number > 0 or (is_premature and self._classes.beat_class != self._beat_class):
            # Where a beat of another kind starts on that T wave, its level there is an offset, and not zero.
            knot.part, knot.weight = QUIET, ONE
        else:
            knot.part, knot.weight = PR, self.early_pr_weight if ordinal < self.t_end else ONE

    def _place_after(self, knot: Knot, ordinal: int) -> None:
        template = self._template
        knot.part = WAVE if ordinal < self.t_end else QUIET if ordinal < template.after else LATE
        if ordinal < template.after or self.has_quiet_slot:
            knot.slot = template.slot(self._beat_class, min(ordinal, template.after - 1))
        if knot.slot == NO_SLOT:
            knot.weight = self.stray_wave_weight if ordinal < self.stray_t_end else self.unexpected_weight
        else:
            knot.weight = self.wave_weight if knot.part == WAVE else ONE
