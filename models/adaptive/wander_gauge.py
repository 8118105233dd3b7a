"""Measures how lively the wander is, and from that sets how closely the baseline may follow the knots."""

import math

from isoline.models.adaptive.knot_smoother import HEAVIEST, WEIGHT_ONE
from isoline.models.adaptive.level_format import LevelFormat
from isoline.models.adaptive.shares import ONE, fraction, part_of, portion, ratio
from isoline.models.adaptive.tuning import Tuning
from isoline.models.core.stage import FULL_CONFIDENCE
from isoline.models.core.words import Number

_TUNED_STRIDE_S = 50 / 360  # the keys' bends are for nodes this far apart; they grow with its square
_NOMINAL_BEND_UV, _FIRST_BEND_UV = 10, 5
_MISFIT_RISE_UV = 36  # over the mean, of one node: only motion that lasts can raise the mean far
_SPARE_MISFIT_UV = 90  # counted beyond what a full fallback needs; more would be slow to fall again
_FALLBACK_PER_BEND = 0.5  # lively wander also leaves a misfit, and is no reason to fall back
_LARGE_QRS_UV, _FALLBACK_PER_QRS = 2000, 0.01  # larger beats vary more, which is no reason either
_LARGEST_QRS_UV = 6000
_DOUBT_PER_BEND_UV, _DOUBT_PER_MISFIT_UV = 2.5, 1.0  # of a confidence of 255


class WanderGauge:
    """Keeps three means of fine sizes.

    `usual_bend` is that of the finished baseline over about 32 nodes, and `sudden_bend` that of the first
    pass over 2. A bend is how far the rise over 70 ms is from its recent mean. `misfit` is that of the knots'
    errors against the first pass over 8 nodes, in pairs, which cancels atrial waves but not footsteps.
    """

    USUAL_GAIN, SUDDEN_GAIN, MISFIT_GAIN = fraction(1 / 32), fraction(1 / 2), fraction(1 / 8)
    LOOSEST = ONE // 4  # looseness is computed in quarters

    def __init__(self, format: LevelFormat, tuning: Tuning, stride_s: float) -> None:
        self._format = format

        # Closer nodes need far smaller weights for the same cutoff, so those get more fraction bits.
        self.extra_bits = max(0, round(4 * math.log2(_TUNED_STRIDE_S / stride_s)))

        def weight_for(cutoff_hz: float) -> float:
            """Of each knot, for the smoother to be a low-pass at this frequency."""
            return (2 * math.pi * cutoff_hz * stride_s) ** 4 * (WEIGHT_ONE << self.extra_bits) / 2

        bend_per_uv = 4 * format.FINE / format.size_uv * (stride_s / _TUNED_STRIDE_S) ** 2
        misfit_per_uv = format.FINE / format.size_uv
        self.first_bend = round(_FIRST_BEND_UV * bend_per_uv)
        self.sudden_share = fraction(tuning.sudden_share)
        self.largest_bend = min(round(tuning.largest_bend_uv * bend_per_uv), ONE // 8)
        nominal_bend = _NOMINAL_BEND_UV * bend_per_uv
        self.looseness_per_bend = fraction(weight_for(tuning.cutoff_hz) / 4 / (8 * nominal_bend))
        self.stiffest = max(1, min(round(weight_for(tuning.lowest_cutoff_hz) / 4), self.LOOSEST))
        self.looseness_per_misfit = round(0x2000 / (tuning.doubling_misfit_uv * misfit_per_uv))
        self.unsteady_floor = format.fine_of(tuning.unsteady_uv)
        self.unsteady_per_misfit = fraction(tuning.unsteady_per_misfit)
        self.outlier_floor = format.fine_of(tuning.outlier_uv)
        self.outlier_per_bend = fraction(tuning.outlier_per_bend * misfit_per_uv / bend_per_uv)
        self.outlier_per_misfit = fraction(tuning.outlier_per_misfit)
        self.gate_floor = min(format.fine_of(tuning.gate_uv), format.LARGEST_FINE)
        self.misfit_rise = format.fine_of(_MISFIT_RISE_UV)
        self.fallback_misfit = format.fine_of(tuning.fallback_misfit_uv)
        self.tamest_misfit = min(self.fallback_misfit, ONE // max(1, self.looseness_per_misfit))
        self.fallback_per_bend = fraction(_FALLBACK_PER_BEND * misfit_per_uv / bend_per_uv)
        self.large_qrs, self.largest_qrs = format.size_of(_LARGE_QRS_UV), format.size_of(_LARGEST_QRS_UV)
        self.fallback_per_qrs = fraction(_FALLBACK_PER_QRS * format.FINE)
        self.fallback_span = format.fine_of(tuning.fallback_span_uv)
        self.largest_misfit = self.fallback_misfit + self.fallback_span + format.fine_of(_SPARE_MISFIT_UV)
        self.fallback_weight = min(math.ceil(2 * weight_for(tuning.fallback_cutoff_hz)), HEAVIEST)
        self.lightest = min(math.ceil(weight_for(tuning.floor_cutoff_hz)), HEAVIEST)
        self.doubt_per_bend = fraction(_DOUBT_PER_BEND_UV / bend_per_uv)
        self.doubt_per_misfit = fraction(_DOUBT_PER_MISFIT_UV / misfit_per_uv)

        self.usual_bend = self.first_bend
        self.sudden_bend = self.misfit = 0
        self._errors = (format.zero, format.zero)
        self.looseness = 0  # the weight, in the smoother's unit, of a knot of weight 1
        self.unsteady = self.unsteady_floor  # the usual miss that halves a knot's weight
        self.outlier = self.outlier_floor  # the miss that halves it in the second pass

    def update(self) -> None:
        bend = min(self.usual_bend + part_of(self.sudden_bend, self.sudden_share), self.largest_bend)
        misfit = min(self.misfit, self.tamest_misfit)
        looseness = min(portion(8 * bend, self.looseness_per_bend), self.LOOSEST)
        looseness += 4 * min(part_of(looseness, misfit * self.looseness_per_misfit), self.LOOSEST // 4)
        self.looseness = 4 * max(self.stiffest, min(looseness, self.LOOSEST))
        self.unsteady = self.unsteady_floor + part_of(misfit, self.unsteady_per_misfit)
        self.outlier = self.outlier_floor + part_of(bend, self.outlier_per_bend)
        self.outlier += part_of(min(self.misfit, self.largest_misfit), self.outlier_per_misfit)

    def gate(self) -> int:
        """How far from the forecast a knot may lie. It widens with the misfit, so it locks no fit out."""
        largest = self._format.LARGEST_FINE
        return min(self.gate_floor + 4 * min(self.usual_bend + self.misfit, largest // 4), largest)

    def note_first_pass(self, bend: int) -> None:
        self.sudden_bend = self._format.follow(self.sudden_bend, bend, self.SUDDEN_GAIN)

    def note_second_pass(self, bend: int) -> None:
        self.usual_bend = self._format.follow(self.usual_bend, bend, self.USUAL_GAIN)

    def note_error(self, error: Number) -> None:
        self._errors = (error, self._errors[0])

    def update_misfit(self) -> None:
        pair = self._format.fine_size(self._errors[0] + self._errors[1]) >> 1
        pair = min(pair, self.misfit + self.misfit_rise, self.largest_misfit)
        self.misfit = self._format.follow(self.misfit, pair, self.MISFIT_GAIN)

    def bounded(self, weight: int) -> int:
        return max(self.lightest, min(weight, HEAVIEST))

    def fallback_share(self, qrs_size: int) -> int:
        large = max(self.large_qrs, min(qrs_size, self.largest_qrs)) - self.large_qrs
        excess = self.misfit - self.fallback_misfit - part_of(self.usual_bend, self.fallback_per_bend)
        excess -= part_of(large, self.fallback_per_qrs)
        return ratio(excess, self.fallback_span) if excess > 0 else 0

    def confidence(self, fallback_share: int) -> int:
        """None is left once the fallback has a quarter's share."""
        doubt = part_of(self.sudden_bend, self.doubt_per_bend) + part_of(self.misfit, self.doubt_per_misfit)
        return max(0, FULL_CONFIDENCE - doubt - (fallback_share >> 5))
