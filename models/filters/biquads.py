"""A cascade of second-order sections: Butterworth high- and low-pass, a notch, or the user's own."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from scipy.signal import butter, iirnotch

from isoline.models.core.stage import EVENT_INVALID, ChainParameters, DesignError, Setup, Stage
from isoline.models.core.words import Number, Overflow, Word
from isoline.models.filters.biquad_formats import (
    Cascade,
    Section,
    fit_fixed,
    fit_float,
    product_bound,
    settled_weight,
    split_weight,
)
from isoline.models.filters.biquad_sums import WholeSum, plan_sum
from isoline.models.filters.spells import Spells


class Biquads(Stage):
    """Direct form I, in 16- or 32-bit words with sums of twice that width.

    A section rounds to nearest, or carries what it drops into its next sample where that is quieter. Once
    the input has rested for longer than the true response lasts, the state is cleared: no limit cycle stays.
    Each section saturates at a bound that no input reaches, so that its C can be proved not to overflow.

    It starts, and starts anew after an invalid spell, as if the level had always been there. Only a user's
    own sections on the raw input start from rest, as `sosfilt` does, and flag the ringing of a large offset.
    """

    class Parameters(ChainParameters):
        highpass_hz: PositiveFloat | None = None  # the cut-off of a Butterworth high-pass
        lowpass_hz: PositiveFloat | None = None  # the cut-off of a Butterworth low-pass
        order: int = Field(2, ge=1, le=8)  # of each of those
        notch_hz: PositiveFloat | None = None  # the centre of a notch
        notch_width_hz: PositiveFloat = 2.0  # its width
        # Your own sections, as SciPy gives them.
        sos: tuple[tuple[float, float, float, float, float, float], ...] = Field((), max_length=16)
        sos_rate_hz: PositiveFloat | None = None  # the rate that `sos` was designed for
        unit_gain: bool = True  # false saves a multiplication where only the shape matters
        noise_uv: PositiveFloat | None = None  # RMS rounding noise allowed; half a count by default

    def __init__(self, parameters: Parameters, setup: Setup) -> None:
        super().__init__(parameters, setup)
        source = self.take(parameters.input)
        self.source, self.rate_hz, self.parameters = source.word, source.rate_hz, parameters
        self.spells = Spells(self, source)
        is_plain_sos = bool(parameters.sos) and not parameters.highpass_hz
        self.flags_start = is_plain_sos and source.name == "sample" and setup.latency_s == 0
        self.annotates |= self.flags_start

        sos, bound = _design_sections(parameters, source.rate_hz), source.word.magnitude
        if self.fixed:
            noise = parameters.noise_uv / 1000 if parameters.noise_uv else 0.5 / setup.gain
            cascade = fit_fixed(sos, bound, parameters.unit_gain, noise * source.per_mv)
        else:
            cascade = fit_float(sos, float(bound), parameters.unit_gain)
        self.sections, self.width = cascade.sections, cascade.width
        self.filter_sections = len(sos)
        self.results = [self._declare(number, cascade) for number in range(len(self.sections))]
        self.give(self.results[-1], per_mv=source.per_mv * cascade.gain)

        numerator = self.sections[0].weights[:3]
        self.blocks_dc = sum(numerator) == 0 and (self.fixed or all(weight % 1 == 0 for weight in numerator))
        weights = (settled_weight(section, self.width) for section in self.sections[: len(sos)])
        # The gains for a constant input, up to the first section that blocks it.
        self.settled = [Section((weight, 0, 0, 0, 0), 0) for weight in itertools.takewhile(bool, weights)]
        tail = np.cumsum(np.abs(cascade.response[::-1]))[::-1] * 2 * bound / cascade.gain
        self.rest_samples = int(np.count_nonzero(tail > source.per_mv / setup.gain / 4)) + 3
        self.rest = self.integer("resting", 0, self.rest_samples, signed=False, overflow="saturates")

        self._zero = self.results[0].zero
        self._past = [[self._zero] * 2 for _ in range(len(self.sections) + 1)]
        self._carried = [0] * len(self.sections)
        self._resting = 0
        self._started = not self.flags_start
        self._ringing = 0

    def step(self, value: Number, invalid: bool = False) -> Number:
        past = self._past
        value, restarts = self.spells.admit(value if self.fixed else np.float32(value), past[0][0], invalid)
        if restarts:
            self._restart(value)
        if self._ringing:
            self._ringing -= 1
            self.out.events |= EVENT_INVALID
        self._watch_for_rest(value)
        for number in range(len(self.sections)):
            taps = (value, *past[number], *past[number + 1])
            past[number] = [value, taps[1]]
            value = self._fixed_section(number, taps) if self.fixed else self._float_section(number, taps)
        past[-1] = [value, past[-1][0]]
        return value

    def _restart(self, level: Number) -> None:
        self._ringing = 0
        if not self._started:
            self._started = True
            self._ringing = self.rest_samples if abs(level) > self.spells.jump else 0
            return
        self._clear()
        self._past[0] = [level, level]
        for number, section in enumerate(self.settled):
            level = level * section.weights[0]
            if self.fixed:
                level = self.results[number].saturate(level + (1 << self.width - 1) >> self.width)
            self._past[number + 1] = [level, level]

    def _clear(self) -> None:
        self._past[1:] = [[self._zero] * 2 for _ in self.sections]
        self._carried = [0] * len(self.sections)

    def _fixed_section(self, number: int, taps: tuple[int, ...]) -> int:
        section = self.sections[number]
        (b0, b1, b2, a1, a2), (x, x1, x2, y1, y2) = section.weights, taps
        total = b0 * x + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2
        total += self._carried[number] if section.carries else 1 << self.width - 1
        result, self._carried[number] = divmod(total, 1 << self.width)
        return self.results[number].saturate(result)  # type: ignore[no-any-return]

    def _float_section(self, number: int, taps: tuple[Number, ...]) -> Number:
        weights = self.sections[number].weights
        total, *others = (weight * tap for weight, tap in zip(weights, taps, strict=True) if weight)
        for product in others:
            total += product
        return total

    def _watch_for_rest(self, value: Number) -> None:
        if value != (self._past[0][0] if self.blocks_dc else 0):
            self._resting = 0
        elif self._resting < self.rest_samples:
            self._resting += 1
            if self._resting == self.rest_samples:
                self._clear()

    def split(self, section: Section) -> list[tuple[Number, Number]]:
        """Each weight as a part that is added in and a part that is multiplied."""
        if self.fixed:
            return [split_weight(weight, self.width) for weight in section.weights]
        return [(weight, 0) if weight % 1 == 0 else (0, weight) for weight in section.weights]

    def whole_sum(self, number: int, section: Section) -> WholeSum:
        """How the C adds up `section`, which is the one of that number or its settled form."""
        before = self.results[number - 1] if number else self.source
        return plan_sum(section, self.width, (before.low, before.high), self.results[number].high)

    def saturates(self, number: int) -> bool:
        """Whether the ranges of its taps alone would let a section pass its bound."""
        forms = [self.sections[number], *self.settled[number : number + 1]]
        limit = self.results[number].high
        return self.fixed and any(self.whole_sum(number, form).magnitude > limit for form in forms)

    def _declare(self, number: int, cascade: Cascade) -> Word:
        section, is_gain = cascade.sections[number], number == self.filter_sections
        name = "output" if is_gain else f"section_{number + 1}"
        if self.fixed:
            before = cascade.sections[number - 1].bound if number else self.source.magnitude
            products = product_bound(section, before, self.width)
            self.integer(
                f"{name}_sum", -products, products, min_bits=2 * self.width, fraction_bits=self.width
            )
        bound = math.ceil(section.bound)
        overflow: Overflow = "saturates" if self.fixed else "never"
        return self.word(name, -bound, bound, min_bits=16 if is_gain else self.width, overflow=overflow)


def _design_sections(parameters: Biquads.Parameters, rate_hz: float) -> NDArray[np.float64]:
    for key in ("highpass_hz", "lowpass_hz", "notch_hz", "notch_width_hz"):
        if (getattr(parameters, key) or 0) >= rate_hz / 2:
            raise DesignError(f"{key} must be below {rate_hz / 2:g} Hz, half the stage's rate")
    if (parameters.highpass_hz or 0) >= (parameters.lowpass_hz or math.inf):
        raise DesignError("highpass_hz must be below lowpass_hz")
    rows: list[NDArray[np.float64]] = []
    for kind, cutoff_hz in (("highpass", parameters.highpass_hz), ("lowpass", parameters.lowpass_hz)):
        if cutoff_hz:
            rows.extend(_butterworth(kind, parameters.order, cutoff_hz, rate_hz))
    if parameters.notch_hz:
        quality = parameters.notch_hz / parameters.notch_width_hz
        rows.append(np.concatenate(iirnotch(parameters.notch_hz, quality, fs=rate_hz)))
    if parameters.sos and not math.isclose(parameters.sos_rate_hz or 0, rate_hz, rel_tol=1e-6):
        raise DesignError(
            f"sos_rate_hz, the rate that sos was designed for, is {parameters.sos_rate_hz or 'missing'}, "
            f"but the stage runs at {rate_hz:g} Hz"
        )
    for number, row in enumerate(parameters.sos, 1):
        if row[3] == 0 or not any(row[:3]):
            raise DesignError(
                f"sos row {number} must be [b0, b1, b2, a0, a1, a2], with a0 and some b not zero"
            )
        rows.append(np.array(row) / row[3])
    if not rows:
        raise DesignError("give at least one of highpass_hz, lowpass_hz, notch_hz and sos")
    return np.array(rows)


def _butterworth(kind: str, order: int, cutoff_hz: float, rate_hz: float) -> list[NDArray[np.float64]]:
    """Each pole keeps its own zero. SciPy may pair a lone pole with two zeros, which wastes range."""
    zeros, poles, gain = butter(order, cutoff_hz, kind, fs=rate_hz, output="zpk")
    rows = []
    for pole in sorted(poles[poles.imag > -1e-12], key=abs):
        group = [pole, pole.conjugate()] if pole.imag > 1e-12 else [pole]
        numerator, denominator = np.poly(zeros[: len(group)]).real, np.poly(group).real
        rows.append(np.concatenate([np.pad(part, (0, 2 - len(group))) for part in (numerator, denominator)]))
    rows[0][:3] *= gain
    return rows
