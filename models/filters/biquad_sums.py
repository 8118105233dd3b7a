"""How a fixed-point section adds its whole parts, so that no sum can overflow whatever its taps hold.

The bound on a section's output rests on its whole past, which a prover that keeps one range for each variable
cannot follow. So the C limits the output to that bound, and each sum is sized for any taps within theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from isoline.models.core.words import integer_bits
from isoline.models.filters.biquad_formats import Section, split_weight

TAPS = ("x", "x1", "x2", "y1", "y2")


class Term(NamedTuple):
    """`weight` times a named value, or times a sum of terms. The range is that of the product."""

    weight: int
    operand: "str | tuple[Term, ...]"
    low: int
    high: int


@dataclass(frozen=True)
class WholeSum:
    """Double-width additions are dear, so terms are first added in groups that fit one word."""

    groups: tuple[tuple[Term, ...], ...]
    large: tuple[Term, ...]  # each too large for a word
    products: tuple[tuple[int, str, bool], ...]  # weight and tap for the multiplier, and if a word holds it
    magnitude: int


def plan_sum(section: Section, width: int, inputs: tuple[int, int], limit: int) -> WholeSum:
    """For a range of inputs, and outputs within ±limit. `rests` names the high word of the rests' sum."""
    terms, rests, products = [], [], []
    for weight, tap, (low, high) in zip(
        section.weights, TAPS, [inputs] * 3 + [(-limit, limit)] * 2, strict=True
    ):
        whole, rest = split_weight(weight, width)
        rests.append(_times(rest, tap, low, high))
        term = _times(whole, tap, low, high)
        if abs(whole).bit_count() > 1:
            products.append((whole, tap, _fit([term], width)))
            terms.append(term._replace(weight=1, operand=f"{tap}_whole"))
        elif abs(whole) == 2 and not _fit([term], width):
            terms += [_times(whole // 2, tap, low, high)] * 2
        elif whole:
            terms.append(term)
    terms = _with_one_shift(terms, width)
    if any(term.weight for term in rests):
        low, high = _span(rests)
        terms.append(Term(1, "rests", low >> width, (high >> width) + 1))

    groups: list[list[Term]] = []
    large = []
    for term in terms:
        if not _fit([term], width):
            large.append(term)
        elif group := next((group for group in groups if _fit([*group, term], width)), None):
            group.append(term)
        else:
            groups.append([term])
    return WholeSum(tuple(map(tuple, groups)), tuple(large), tuple(products), max(map(abs, _span(terms))))


def _with_one_shift(terms: list[Term], width: int) -> list[Term]:
    """One shift for the whole numerator, where the section scales its input up."""
    forward = [term for term in terms if str(term.operand).startswith("x")]
    factor = min((abs(term.weight) for term in forward), default=1)
    inner = tuple(Term(t.weight // factor, t.operand, t.low // factor, t.high // factor) for t in forward)
    if factor <= 2 or len(forward) < 2 or not _fit(inner, width):
        return terms
    return [Term(factor, inner, *_span(forward)), *terms[len(forward) :]]


def _times(weight: int, tap: str, low: int, high: int) -> Term:
    ends = (0, weight * low, weight * high)
    return Term(weight, tap, min(ends), max(ends))


def _span(terms: Sequence[Term]) -> tuple[int, int]:
    return sum(term.low for term in terms), sum(term.high for term in terms)


def _fit(terms: Sequence[Term], width: int) -> bool:
    """Either sign must fit, since C forms `2 * x` before it subtracts it."""
    magnitude = max(map(abs, _span(terms)))
    return integer_bits(-magnitude, magnitude) <= width
