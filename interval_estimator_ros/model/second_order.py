"""The natural frequency and damping ratio of two poles, with the period as the unit of time.

The poles are exp(-sigma +/- r), for a real or imaginary r. Then

    a2 = exp(-2 sigma),    frequency^2 = sigma^2 - r^2,    damping = sigma / frequency,
    g = (1 + a1 + a2) / sqrt(a2) = 2 cosh(sigma) - 2 cosh(r).

g is the integral of sinh(t) / t over t^2 from r^2 to sigma^2, and that integrand rises. So the
frequency rises with g and falls with |sigma|. Poles that are negative, or real and on both sides
of 1, have neither quantity, and the ranges speak only of the others.
"""

import math
from collections.abc import Sequence

from . import ranges
from .ranges import ANYTHING, OUTWARD, Range

_ONE = (1.0, 1.0)


def frequency_and_damping(a1: Range, a2: Range, lags: Sequence[Range] = ()) -> tuple[Range, Range]:
    """Return both ranges. `lags` are c1 and c2 of the averaged form, if they are known.

    a1 and a2 move together, so their ranges say little about 1 + a1 + a2. c1 and c2 say far more.
    """
    if not a2[1] > 0.0:
        return (0.0, math.inf), ANYTHING
    fastest = -0.5 * math.log(a2[0]) if a2[0] > 0.0 else math.inf
    sigma = ranges.outward(-0.5 * math.log(a2[1]), fastest)
    least, most = max(sigma[0], -sigma[1], 0.0), max(map(abs, sigma))
    g = ranges.product(ranges.total(_ONE, a1, a2), ranges.inverse_root(a2))
    if lags:
        q = ranges.total(_ONE, *lags)
        g = ranges.common(g, ranges.inverse_root(ranges.product(lags[1], q)))
    square = (_squared_frequency(g[0], most, -1.0), _squared_frequency(g[1], least, 1.0))
    damping = ranges.product(sigma, ranges.inverse_root(square))
    if lags and most < math.inf and sigma[0] > 0.0:
        # sigma and the frequency move together too. With sinh(sigma) = (1 + c1) g / 2, the squared
        # damping is (1 + c1) sigma / 2 times a factor that is just under 1 when sampling is fast.
        factor = max(1.0 - square[1] / 6.0 * OUTWARD, 0.0) * most / math.sinh(most)
        rest = (0.5 * factor * sigma[0], 0.5 * sigma[1])
        low, high = ranges.product(ranges.total(_ONE, lags[0]), rest)
        damping = ranges.common(damping, (math.sqrt(max(low, 0.0)), math.sqrt(max(high, 0.0))))
    return (math.sqrt(square[0]), math.sqrt(square[1])), damping


def _squared_frequency(g: float, sigma: float, side: float) -> float:
    """Solve for it. Moving g a little to one `side` covers the rounding errors."""
    if sigma == math.inf:
        return 0.0
    half = math.sinh(0.5 * sigma) ** 2
    g = g * OUTWARD**side + side * (OUTWARD - 1.0) * half
    rest = half - 0.25 * g  # sinh(r / 2)^2
    if rest < -1.0:  # negative poles
        return math.inf if side > 0.0 else 0.0
    if rest < 0.0:
        return sigma**2 + 4.0 * math.asin(math.sqrt(-rest)) ** 2
    return max(sigma**2 - 4.0 * math.asinh(math.sqrt(rest)) ** 2, 0.0)
