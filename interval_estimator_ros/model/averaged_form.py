"""The ARX model divided by 1 + sum(a), which is the form whose error is averaged.

With D the backward difference,

    y(k) = -c1 D y(k) - c2 D^2 y(k) - ... + K u(k-nk) + d1 D u(k-nk) + d2 D u(k-nk-1) + ...
           + bias + w(k)

    psi = (c.., K, d.. for each input, bias)      the physical parameters
    w = v / (1 + sum(a))                          in the output's units
    q = 1 + sum(c) = 1 / (1 + sum(a))
    psi = q M theta,    theta = N psi / q         with M and N = M^-1 of whole numbers
"""

import math

import numpy as np

from ..core.rounding import HUGE, Array, Box
from .ranges import OUTWARD, Range, common, inverse
from .regressor import Structure

# The most that |q| is taken to be: a time constant of 1e9 samples, or 30,000 for two equal poles.
# The core needs some limit, and a higher one would drown the first rows in rounding error.
MAX_Q = 1e9


class AveragedForm:
    """Converts regressors, limits and drift between the two forms of one structure."""

    def __init__(self, structure: Structure) -> None:
        na, n = structure.na, structure.size
        self.structure = structure
        to_physical, self.to_arx = np.eye(n), np.eye(n)
        """N."""
        for order in range(1, na + 1):
            signed = [(-1) ** order * math.comb(lag, order) for lag in range(1, na + 1)]
            to_physical[order - 1, :na] = self.to_arx[order - 1, :na] = signed
        for part in structure.input_parts:
            count = part.stop - part.start
            signs = np.array([1.0] + [-1.0] * (count - 1))
            to_physical[part, part] = signs[:, None] * np.triu(np.ones((count, count)))
            self.to_arx[part, part] = (np.eye(count) - np.eye(count, k=1)) * signs
        self.to_physical, self._to_physical = to_physical, np.vstack([to_physical, -to_physical])
        """M."""
        self.poles = (np.arange(n) < na).astype(float)
        """Picks the a out of theta, and the c out of psi."""

    @property
    def to_row(self) -> Array:
        """Takes (y(k-1) .. y(k-na), the rest of x(k), y(k)) to (z(k), y(k)), for y = z' psi + w."""
        n = len(self.poles)
        matrix = np.eye(n + 1)
        matrix[:n, :n] = (1.0 - 2.0 * self.poles)[:, None] * self.to_arx
        matrix[n, :n] = self.poles.dot(self.to_arx)
        return matrix

    def largest_q(self, lower: Array, upper: Array) -> float:
        """Bound |q| for theta in a box."""
        na = self.structure.na
        low, high = (math.fsum([1.0, *end[:na].tolist()]) for end in (lower, upper))
        return OUTWARD / max(low, -high, 1.0 / MAX_Q)

    def q(self, lower: Array, upper: Array) -> Range:
        """Return the range of q for theta in a box."""
        na = self.structure.na
        low, high = (math.fsum([1.0, *end[:na].tolist()]) for end in (lower, upper))
        return common(inverse((low, high)), (-MAX_Q * (low < 0.0), MAX_Q * (high > 0.0)))

    def unscaled(self, lower: Array, upper: Array) -> list[Range]:
        """Return the range of each psi_i / q for theta in a box."""
        highs, lows = Box(lower, upper).support(self._to_physical).reshape(2, -1).tolist()
        return [(-low, high) for low, high in zip(lows, highs, strict=True)]

    def sizes(self, lower: Array, upper: Array, largest_q: float) -> Array:
        """Bound each |psi_i| for theta in a box."""
        ends = Box(lower, upper).support(self._to_physical).reshape(2, -1)
        sizes = ends.max(axis=0) * (largest_q * OUTWARD)
        return np.fmin(sizes, HUGE)  # type: ignore[no-any-return]

    def arx_drift(self, lower: Array, upper: Array, share: float) -> Array:
        """Bound the step of theta from a box, if no psi_i changes by more than `share` of itself.

        theta' - theta = (N - theta poles') (psi' - psi) / q'
        """
        steps = share * self.sizes(lower, upper, 1.0)  # |psi' - psi| / |q|
        q_change = float(self.poles.dot(steps))
        if not q_change < 0.5:  # q' may be near zero
            return np.full(len(steps), HUGE)
        ends = (np.abs(self.to_arx - np.outer(end, self.poles)) for end in (lower, upper))
        bound = np.maximum(*ends).dot(steps) * (OUTWARD / (1.0 - q_change))
        return np.fmin(bound, HUGE)  # type: ignore[no-any-return]


def drift_share(rate: float, period: float, steps: int) -> float:
    """Return the most that a physical parameter changes in so many periods, as a share of itself.

    `rate` is average.drift. The share holds forward and backward in time, and is at most HUGE.
    """
    if not (rate and steps):
        return 0.0
    each = rate * period * OUTWARD
    exponent = -steps * math.log1p(-each) if each < 1.0 else math.inf
    return math.expm1(exponent) * OUTWARD if exponent < math.log(HUGE) else HUGE
