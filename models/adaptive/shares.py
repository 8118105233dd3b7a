"""Fractions as 15-bit integers, in both arithmetics: the twins of the C helpers `ratio` and `portion`."""

ONE = 0x7FFF  # as near to 1 as the format comes


def fraction(value: float) -> int:
    return max(-ONE, min(ONE, round(value * 0x8000)))


def ratio(part: int, whole: int) -> int:
    """part / whole to within 1/512, and ONE at most. More bits cost the chip time, and improve no score."""
    if not (part >= 0 and 0 < whole <= ONE):
        raise OverflowError(f"the ratio {part} / {whole} is outside its declared range")
    return ONE if part >= whole else (part << 8) // whole * 128 + 64


def portion(value: int, share: int) -> int:
    """value * share, rounded to nearest. It is never larger than `value`."""
    return (value * share + 0x4000) >> 15


def part_of(size: int, share: int) -> int:
    """A share of a fine size, rounded down, which is quicker on the chip."""
    return size * share >> 15


def fade(size: int, half: int) -> int:
    """A weight that is 1 at no size, a half at `half`, and then falls with the square of the size."""
    share = ratio(half, half + size)
    quarter = portion(portion(share, share), 0x6000 - (share >> 1))  # of 3 s^2 - 2 s^3
    return 4 * min(quarter, ONE // 4)
