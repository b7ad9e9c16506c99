"""Arithmetic on ranges (low, high), rounded outward. An end may be infinite."""

import math

from ..core.rounding import TINY

Range = tuple[float, float]

ANYTHING = (-math.inf, math.inf)
# Far more than the relative rounding error of the few operations that make a bound.
OUTWARD = 1.0 + 1e-12


def outward(low: float, high: float) -> Range:
    """Cover the rounding of ends that have only relative errors."""
    return min(low * OUTWARD, low / OUTWARD) - TINY, max(high * OUTWARD, high / OUTWARD) + TINY


def common(first: Range, second: Range) -> Range:
    """Return what both have. The ends cross if that is nothing."""
    return max(first[0], second[0]), min(first[1], second[1])


def total(*terms: Range) -> Range:
    """Add finite ranges."""
    lows, highs = zip(*terms, strict=True)
    return outward(math.fsum(lows), math.fsum(highs))


def product(first: Range, second: Range) -> Range:
    """Multiply. An infinite end is never reached, so zero times it is zero."""
    ends = [a * b if a and b else 0.0 for a in first for b in second]
    return outward(min(ends), max(ends))


def length(*parts: Range) -> Range:
    """Return the length of a vector with these parts."""
    least = math.hypot(*(max(low, -high, 0.0) for low, high in parts))
    low, high = outward(least, math.hypot(*(max(-low, high) for low, high in parts)))
    return max(low, 0.0), high


def uncertainty(value: Range) -> float:
    """Return the relative half-width: half the width, as a share of the middle."""
    low, high = value
    return (high - low) / abs(high + low) if 0 < abs(high + low) < math.inf else math.inf


def inverse(value: Range) -> Range:
    """Return 1 / value, which is anything if the value may be zero."""
    low, high = value
    return ANYTHING if min(value) <= 0.0 <= max(value) else outward(1.0 / high, 1.0 / low)


def inverse_root(value: Range) -> Range:
    """Return value^(-1/2) for the part that is positive."""
    low, high = value
    return outward(high**-0.5 if high > 0.0 else 0.0, low**-0.5 if low > 0.0 else math.inf)
