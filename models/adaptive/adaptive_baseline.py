"""The default design's baseline: a smooth line through what is left when the usual beat is taken away.

    beats ---> BeatClasses ---> KnotPlanner ---> first KnotSmoother ---> weigh ---> second ---> KnotLine
                                  ^     ^                                 | | ^      |
    delay line ---> KnotReader ---+     +------- BeatTemplate <-----------+ | |      |
                                                 WanderGauge <--------------+-+------+

docs/adaptive.md explains the method.
"""

import math
from collections import deque

from isoline.models.adaptive.beat_classes import BeatClasses
from isoline.models.adaptive.beat_template import NO_SLOT, UNTRIED, BeatTemplate
from isoline.models.adaptive.fallback import Fallback
from isoline.models.adaptive.knot_line import IS_CUT, TRUST_FLAGS, WAS_READ, KnotLine
from isoline.models.adaptive.knot_planner import INVALID, PR, QRS, WAVE, Knot, KnotPlanner, Node
from isoline.models.adaptive.knot_reader import KnotReader
from isoline.models.adaptive.knot_smoother import HEAVIEST, WEIGHT_ONE, KnotSmoother
from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.adaptive.shares import ONE, fade, fraction, portion, ratio
from isoline.models.adaptive.tuning import Tuning
from isoline.models.adaptive.wander_gauge import WanderGauge
from isoline.models.core.stage import DesignError, Setup, Stage
from isoline.models.core.words import Number
from isoline.models.detectors.beats import Beats
from isoline.models.filters.delay_line import DelayLine

# The jobs of one node, on successive samples, so that no sample bears them all. The first four are a beat's.
START_SHAPE, FINISH_SHAPE, SORT_BEAT, FIND_PR = range(4)
READ_NODE, GATE_NODE, FIRST_PASS, WEIGH, MERGE, SECOND_PASS = range(4, 10)

_SHORTEST_LATENCY_S = 0.3
_KNOTS_IN_LATENCY = 16  # a shorter delay brings the knots closer, down to:
_CLOSEST_S = 0.035
_LEARNT_S = 0.85  # after R; a ventricular beat takes that long to settle
_LONGEST_LOOK_AHEAD_S = 1.0  # more gains nothing, and costs cycles
_BEAT_DELAY_S = 0.45  # from the start of a P wave until its beat is known


class AdaptiveBaseline(Stage):
    """Smooths the knots twice. The first pass is stiff, and knots that stand out from it count for little in
    the second: those are the heart's own changes. Where no knot fits, it fades to a plain low-pass.
    """

    class Parameters(Tuning):
        pass

    annotates = True
    always_sets = ("confidence",)
    watched = ("task", "classes.beat_class", "planner.since", "first.level", "gauge.misfit", "second.level")
    WEIGHT_ONE, HEAVIEST = WEIGHT_ONE, HEAVIEST

    def __init__(self, parameters: Parameters, setup: Setup) -> None:
        super().__init__(parameters, setup)
        self.delay_line, self.beats = self.link(DelayLine), self.link(Beats)
        latency_s = self.delay_line.delay_samples / setup.sample_rate_hz
        if self.delay_line.delay_samples < math.floor(_SHORTEST_LATENCY_S * setup.sample_rate_hz):
            raise DesignError(f"latency_s must be at least {_SHORTEST_LATENCY_S:g}")
        spacing_s = min(parameters.spacing_s, max(_CLOSEST_S, latency_s / _KNOTS_IN_LATENCY))
        self.spacing = spacing = max(setup.samples(spacing_s), SECOND_PASS // 2 + 1)
        self.stride = 2 * spacing  # from node to node
        after = math.ceil((_LEARNT_S - parameters.first_knot_s) * setup.sample_rate_hz / spacing) + 1

        self.format = format = LevelFormat(self, self.delay_line.sample)
        self.reader = reader = KnotReader(self, self.delay_line, format)
        node_age = self._share_out_the_delay(parameters)
        self.gauge = WanderGauge(format, parameters, self.stride / setup.sample_rate_hz)
        self.template = BeatTemplate(format, parameters, parameters.knots_after or after)
        self.classes = BeatClasses(setup, self.beats, format, reader, self.template, parameters.likeness)
        self.planner = KnotPlanner(
            setup, format, reader, self.template, self.classes, self.gauge, parameters, spacing, node_age
        )
        self.first = KnotSmoother(format, self.first_lag, self.gauge.extra_bits)
        self.second = KnotSmoother(format, self.second_lag, self.gauge.extra_bits)
        merged_age = node_age + self.first_lag * self.stride + MERGE - READ_NODE
        self.fallback = Fallback(format, reader, self.gauge, self.stride, merged_age)
        self.line = KnotLine(
            self, format, self.delay_line.sample, self.stride, self.first_lag + self.second_lag
        )
        self.give(self.line.result)

        self.first_pass_weight = fraction(parameters.first_pass_weight)
        self.first_pass_wave_weight = fraction(parameters.first_pass_wave_weight)
        # With little delay a P wave or a QRS may come unannounced, so no knot is beyond doubt.
        self.gates_every_knot = node_age < setup.samples(_BEAT_DELAY_S)
        # The block path does a node's jobs at once, unless one would read samples that are yet to come.
        self.may_work_ahead = self.planner.spare >= READ_NODE
        # So that a knot falls on the first sample.
        self.first_wait = (self.delay_line.delay_samples - spacing // 2 - SECOND_PASS) % self.stride + 1

        self.task, self._wait = START_SHAPE, self.first_wait
        self._nodes = deque([Node([Knot(format.zero)] * 2)] * (self.first_lag + 1), self.first_lag + 1)
        self._trusts = deque([0] * (self.second_lag + 1), self.second_lag + 1)
        self._merged = Knot(format.zero)

    def _share_out_the_delay(self, tuning: Tuning) -> int:
        """Set the lags of the two passes, in nodes, and return the age at which a node's knots are read."""
        samples, stride = self.setup.samples, self.stride
        room = self.delay_line.delay_samples - stride - (SECOND_PASS - READ_NODE)
        # Where the delay is short, knowing of the next P wave in time is worth up to two thirds of it.
        affordable = max(room // 2, min(samples(_BEAT_DELAY_S), room * 2 // 3))
        wait = max(self.spacing + 1 + self.reader.reach, min(samples(tuning.beat_wait_s), affordable))
        lags = max(1, min(room - wait, samples(_LONGEST_LOOK_AHEAD_S)) // stride)
        self.first_lag = math.floor(tuning.first_pass_share * lags)
        self.second_lag = lags - self.first_lag
        return room - lags * stride

    def step(self) -> Number:
        self.line.advance()
        self._wait -= 1
        if not self._wait:
            self._work()
        return self.line.output()

    def _work(self) -> None:
        task, classes = self.task, self.classes
        self.task, self._wait = task + 1, 1
        if task == START_SHAPE:
            self.gauge.update()
            if classes.start():
                classes.read(0)
            else:
                self.task, self._wait = READ_NODE, READ_NODE - START_SHAPE
        elif task == FINISH_SHAPE:
            classes.read(classes.RISES + 1 - classes.READINGS_PER_JOB)
        elif task == SORT_BEAT:
            classes.sort()
        elif task == FIND_PR:
            classes.find_pr()
        elif task == READ_NODE:
            self._nodes.append(self.planner.next_node(self.first.level))
        elif task == GATE_NODE:
            self._gate(self._nodes[-1])
        elif task == FIRST_PASS:
            self._pass_on(self.first, self._merged, self._nodes[-1].is_cut)
            self.gauge.note_first_pass(self.first.smooth())
        elif task == WEIGH:
            for knot in self._nodes[0].knots:
                self._weigh(knot)
        elif task == MERGE:
            self._trusts.append(self._merge(self._nodes[0]))
        else:
            self._second_pass(self._nodes[0])
            self.task, self._wait = START_SHAPE, self.stride - SECOND_PASS

    def _gate(self, node: Node) -> None:
        """Make what the first pass takes for this node. A knot far from the forecast counts for less."""
        first, weights = self.first, []
        for knot in node.knots:
            weight = 0
            if knot.part > QRS:
                surprise, weight = knot.level - (first.level + first.slope), knot.weight
                if not node.is_cut and abs(surprise) > self.format.step:
                    node.is_cut = True
                    self.line.note_step()
                if knot.slot >= UNTRIED or self.gates_every_knot:
                    surprise -= self.format.scale(first.slope, knot.shift)
                    weight = portion(weight, fade(self.format.fine_size(surprise), self.gauge.gate()))
                share = self.first_pass_wave_weight if knot.part == WAVE else self.first_pass_weight
                weight = self.gauge.bounded(portion(weight, share))
            weights.append(weight)
        self._merged = self._mean(node, *weights)

    def _mean(self, node: Node, early_weight: int, late_weight: int) -> Knot:
        """The two knots as one. Only the later valid one counts where they weigh nothing, or after a cut."""
        early, late = node.knots
        total = early_weight + late_weight
        if node.is_cut or not early_weight or not late_weight:
            is_early = late.part == INVALID or (early_weight > 0 and not node.is_cut)
            knot = early if is_early else late
            return Knot(knot.level, knot.shift, total, part=knot.part)
        share = ratio(late_weight, total)
        shift = early.shift + 2 * portion((late.shift >> 1) - (early.shift >> 1), share)
        return Knot(self.format.between(early.level, late.level, share), shift, total, part=late.part)

    def _pass_on(self, smoother: KnotSmoother, knot: Knot, is_cut: bool) -> None:
        if knot.part == INVALID:
            smoother.cut(smoother.level)
        elif is_cut:
            smoother.cut(knot.level)
        else:
            smoother.add(knot.level, knot.shift, knot.weight)

    def _weigh(self, knot: Knot) -> None:
        """Move a knot to its node along the first pass, and judge it and learn from it by its error there."""
        if knot.part <= QRS:
            return
        format, gauge, first = self.format, self.gauge, self.first
        rise, is_pr = first.rise_before if knot.shift < 0 else first.rise_after, knot.part == PR
        knot.level, knot.shift = format.limit(knot.level - format.scale(rise, knot.shift)), 0
        error = knot.level - first.fit
        miss = format.fine_size(error)
        gauge.note_error(error)
        if knot.slot != NO_SLOT:
            is_shaken = self.fallback.share > ONE // 2
            self.template.learn(knot.slot % UNTRIED, is_pr, error, miss, is_shaken)
        if knot.slot >= UNTRIED or not is_pr:
            knot.weight = portion(knot.weight, fade(miss, gauge.outlier))
        knot.weight = gauge.bounded(knot.weight)

    def _merge(self, node: Node) -> int:
        """Make what the second pass takes for this node, and return its trust."""
        self._merged = merged = self._mean(node, node.knots[0].weight, node.knots[1].weight)
        merged.shift = 0
        if merged.part == INVALID:
            return IS_CUT
        if merged.weight:
            self.gauge.update_misfit()
        self.fallback.mix_into(merged, self.first.fit, self.classes.qrs_size)
        trust = min(self.gauge.confidence(self.fallback.share), self.classes.familiarity) & ~TRUST_FLAGS
        return trust | (IS_CUT if node.is_cut else 0) | (WAS_READ if merged.weight else 0)

    def _second_pass(self, node: Node) -> None:
        self._pass_on(self.second, self._merged, node.is_cut)
        self.gauge.note_second_pass(self.second.smooth())
        self.line.head_for(self.second.corner(), self._trusts[0])
