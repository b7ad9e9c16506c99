"""Bounds on ratios N' theta / (1 + D' theta), such as a steady-state gain.

While the denominator keeps one sign s, any number g gives

    ratio - g = (s (N - g D)' theta - s g) / |1 + D' theta|,

so a bound on one linear function of theta bounds the ratio. It is tight when g is the ratio's own
extreme value. Moving g to the ratio at that function's maximiser converges there (Dinkelbach's
method for fractional programs).
"""

import math

import numpy as np

from .rounding import EPS, HUGE, TINY, Array, Box

Intervals = tuple[tuple[float, float], ...]

# g moves when the bound exceeds a ratio that is attained by this share of the interval's width.
_TOLERANCE = 0.02


class Ratios:
    """Chooses the linear functions to bound, and turns their bounds into intervals."""

    def __init__(self, numerators: Array, denominator: Array) -> None:
        """Take N with shape (ratios, n), and D with shape (n,)."""
        count = len(numerators)
        self._unbounded = ((-math.inf, math.inf),) * count
        self._denominator = denominator
        # Each ratio appears twice: as it is for its upper end, and negated for its lower end.
        self._numerators = np.vstack([numerators, -numerators])
        self._sizes = np.abs(np.vstack([self._numerators, denominator]))
        self._guesses = np.zeros(2 * count)
        self._sign = 1.0
        self.directions = self._directions()

    def over(self, box: Box) -> Intervals:
        """Return the intervals that the box alone gives."""
        if not self._unbounded:
            return ()
        bounds = box.support(self.directions)
        if self._face(bounds):
            bounds = box.support(self.directions)
        return self.intervals(bounds, box)

    def intervals(self, bounds: Array, box: Box) -> Intervals:
        """Return the intervals, given an upper bound on d' theta for each of `directions`."""
        if not self._unbounded:
            return ()
        least, most = self.denominator_sizes(bounds)
        if not least > TINY:
            return self._unbounded
        sign, tilted = self._sign, bounds[2:].tolist()
        *magnitudes, of_denominator = self._sizes.dot(box.magnitude).tolist()
        ends = []
        for bound, guess, magnitude in zip(tilted, self._guesses.tolist(), magnitudes, strict=True):
            # The rounding of N - g D, and of these sums.
            rounding = 4 * EPS * (magnitude + abs(guess) * (1.0 + of_denominator))
            excess = bound - sign * guess + rounding
            excess /= least if excess > 0.0 else most
            end = guess + excess + (4 * EPS * (abs(guess) + abs(excess)) + TINY)
            ends.append(end if abs(end) < math.inf else math.inf)  # overflow proves nothing
        count = len(self._unbounded)
        return tuple([(-ends[count + i], ends[i]) for i in range(count)])

    def denominator_sizes(self, bounds: Array) -> tuple[float, float]:
        """Return the least and the most of |1 + D' theta|, or zeros if its sign is not known."""
        if not self._unbounded:
            return 0.0, 0.0
        high, low = bounds.item(0), -bounds.item(1)
        least, most = sorted((self._sign * (1.0 + low), self._sign * (1.0 + high)))
        return (least, most) if least > 0.0 and low <= high else (0.0, 0.0)

    def drifted(self, intervals: Intervals, least: float, step: Array) -> tuple[Intervals, float]:
        """Return the intervals and the least |1 + D' theta|, after theta moves by at most `step`.

        With g at an end of its interval, the formula above has a numerator of at most zero before.
        """
        outward = 1.0 + (len(step) + 4) * EPS
        *moves, of_denominator = [outward * each for each in self._sizes.dot(step).tolist()]
        least = least / outward - of_denominator
        if not least > TINY:
            return self._unbounded, 0.0

        def raised(end: float, move: float) -> float:
            rise = (move + abs(end) * of_denominator + TINY) / least * outward
            return math.nextafter(end + rise, math.inf) if rise < math.inf else math.inf

        pairs = zip(intervals, moves, strict=False)
        return tuple(
            [(-raised(-low, move), raised(high, move)) for (low, high), move in pairs]
        ), least

    def aim(self, bounds: Array, maximisers: Array, intervals: Intervals) -> bool:
        """Improve `directions` from their maximisers. Return whether they changed."""
        if not self._unbounded:
            return False
        if self._face(bounds):
            return True
        if intervals[0][1] == math.inf:
            return False
        points = maximisers[2:]
        attained = (self._numerators * points).sum(axis=1) / (1.0 + points.dot(self._denominator))
        lower, upper = np.array(intervals).T
        width = np.tile(upper - lower, 2)
        gap = np.concatenate([upper, -lower]) - attained
        change = np.abs(attained - self._guesses)
        loose = (gap > _TOLERANCE * width) & (change > 1e-3 * width + 1e-9 * np.abs(attained))
        loose &= np.abs(attained) < HUGE
        if not loose.any():
            return False
        self._guesses = np.where(loose, attained, self._guesses)
        self.directions = self._directions()
        return True

    def _face(self, bounds: Array) -> bool:
        """Follow the denominator's sign, once that is known. Return whether it changed."""
        opposite = bounds[0] < -1.0 if self._sign > 0 else bounds[1] < 1.0
        if opposite:
            self._sign = -self._sign
            self.directions = self._directions()
        return bool(opposite)

    def _directions(self) -> Array:
        if not self._unbounded:
            return self._numerators
        tilted = self._sign * (self._numerators - self._guesses[:, None] * self._denominator)
        return np.vstack([self._denominator, -self._denominator, tilted])
