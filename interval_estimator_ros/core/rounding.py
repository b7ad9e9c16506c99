"""Floating-point constants, and boxes that are rounded outward.

A sum of k products, added in any order, is off by less than k * EPS times the sum of their
magnitudes (Higham, "Accuracy and Stability of Numerical Algorithms", section 3.1; EPS is twice the
unit roundoff, which leaves room for the rounding of the allowance itself). Every bound in `core`
adds such an allowance, and TINY for underflow.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"

EPS = 2.0**-52
TINY = 1e-100
# The largest regressor, prior or bound. Products of several such numbers stay finite.
HUGE = 1e50
# numpy computes with these faster than with floats.
_HALF, _TWO_EPS, _TINY = np.array(0.5), np.array(2 * EPS), np.array(TINY)


class Box:
    """The set lower <= theta <= upper, which lies inside center +/- radius. Never changed."""

    __slots__ = ("center", "lower", "magnitude", "radius", "upper")

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower = lower
        self.upper = upper
        self.center: Array = _HALF * (lower + upper)
        self.magnitude: Array = np.maximum(-lower, upper)
        self.radius: Array = (upper - self.center) + (_TWO_EPS * self.magnitude + _TINY)

    def intersect(self, lower: Array, upper: Array) -> Box | None:
        """Return the common part, or None if there is none. A NaN end says nothing."""
        lower = np.fmax(self.lower, lower)
        upper = np.fmin(self.upper, upper)
        return None if np.count_nonzero(lower > upper) else Box(lower, upper)

    def support(self, directions: Array) -> Array:
        """Return an upper bound on d' theta for each row d of `directions` (Lemma 1)."""
        reach = self.radius + (len(self.lower) + 4) * EPS * self.magnitude
        return directions.dot(self.center) + np.abs(directions).dot(reach) + TINY  # type: ignore[no-any-return]
