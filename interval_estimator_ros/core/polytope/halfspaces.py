"""A bounded pool of half-spaces a' theta <= b, and the certificate built on them.

For any weights w >= 0 on any of the half-spaces,

    d' theta <= sum_k w_k b_k + (d - sum_k w_k a_k)' theta,

and a box bounds the last term. Evaluated with an allowance for rounding, this is a proof whatever
solver found the weights (Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear
programming"). For d = 0, a negative bound proves that no theta is left.

With drift, half-space k speaks of theta at its own time. Going back from now, the drift between two
half-spaces is weighed by what remains of d after the newer ones, as in `window`.
"""

import math

import numpy as np

from ..method import Drift
from ..rounding import EPS, TINY, Array, Box

# The rows are scaled anew once a parameter's magnitude has changed by this factor.
_RESCALE = 1e6


class HalfSpaces:
    """Rows (a, -b), in pairs: rows 2i and 2i + 1 are the two faces of one sample's strip.

    The first n pairs are a box. Each row is scaled by a power of two, so that its terms add up to
    about one and a single tolerance suits them all.
    """

    def __init__(self, prior: Box, pairs: int) -> None:
        n = self._n = len(prior.center)
        self.rows = np.zeros((2 * pairs, n + 1))
        """As they stand now: widened by the drift since, for the solver and not for proofs."""
        self.count = 2 * n
        self.drifting = False
        # With drift, for each row: -b as it was given, its time, and `_travel` at that time.
        self._offsets = np.zeros(2 * pairs)
        self._times = np.zeros(2 * pairs, dtype=np.int64)
        self._travels = np.zeros((2 * pairs, 2, n))
        self._time = 0
        self._travel = np.zeros((2, n))  # running sums of the drift's ends, rounded outward
        self._scale_box(prior)

    @property
    def full(self) -> bool:
        """Whether `keep` must make room before the next `add`."""
        return self.count == len(self.rows)

    def add(self, x: Array, target: float, radius: float, magnitude: float) -> None:
        """Append |x' theta - target| <= radius. `magnitude` bounds |x|' |theta|.

        `radius` must have room for the rounding of target +/- radius, and TINY for underflow.
        """
        scale = math.ldexp(1.0, -math.frexp(magnitude + radius)[1])
        first, n = self.count, self._n
        self.count += 2
        row = [value * scale for value in x.tolist()]
        self.rows[first] = [*row, -(target + radius) * scale]
        self.rows[first + 1] = [*(-value for value in row), (target - radius) * scale]
        if self.drifting:
            pair = slice(first, first + 2)
            self._offsets[pair] = self.rows[pair, n]
            self._times[pair] = self._time
            self._travels[pair] = self._travel

    def withdraw(self) -> None:
        """Take back the last `add`."""
        self.count -= 2

    def move(self, drift: Drift, box: Box) -> None:
        """Widen every half-space by one step of drift. `box` holds afterwards."""
        n = self._n
        if not self.drifting:
            self.drifting = True
            self._offsets[:] = self.rows[:, n]
        self._time += 1
        self._travel = np.nextafter(self._travel + drift, [[-np.inf], [np.inf]])
        samples = self.rows[2 * n : self.count]
        normals = samples[:, :n]
        samples[:, n] -= np.maximum(normals * drift.lower, normals * drift.upper).sum(axis=1)
        self._set_box(box)

    def rescale(self, box: Box) -> bool:
        """Scale the rows anew if `box` has left their scale far behind. Return whether it had.

        That spoils every basis's inverse.
        """
        n = self._n
        change = np.abs(np.log((box.magnitude + TINY) * self._box_scale))
        if change.max() < math.log(_RESCALE):
            return False
        self._scale_box(box)
        samples = self.rows[2 * n : self.count]
        offsets = np.abs(samples[:, n]).reshape(-1, 2).max(axis=1).repeat(2)
        scale = _unit_scale(np.abs(samples[:, :n]).dot(box.magnitude + TINY) + offsets)
        samples *= scale[:, None]
        self._offsets[2 * n : self.count] *= scale
        return True

    def keep(self, needed: Array, points: Array) -> Array:
        """Keep the rows `needed`, and those nearest to cutting off one of `points`.

        The points are rows (theta, 1) spread around the feasible set. Return each row's new index.
        """
        values = self.rows[: self.count].dot(points.T)
        nearest = values.max(axis=1)
        closeness = nearest / (nearest - values.min(axis=1) + EPS)
        # Between -1e300 and 1e300 whatever the points are, so that nothing outranks a needed row.
        closeness = np.fmin(np.fmax(closeness, -1e300), 1e300)
        closeness[: 2 * self._n] = closeness[needed] = np.inf
        closeness = np.maximum(closeness[0::2], closeness[1::2])
        pairs = len(closeness)
        kept = max(pairs * 2 // 3, int(np.count_nonzero(closeness == np.inf)))
        chosen = np.zeros(pairs, dtype=bool)
        chosen[np.argsort(-closeness, kind="stable")[:kept]] = True
        chosen = np.repeat(chosen, 2)
        self.count = 2 * kept
        self.rows[: self.count] = self.rows[chosen]
        if self.drifting:
            for array in (self._offsets, self._times, self._travels):
                array[: self.count] = array[chosen]
        moved: Array = np.cumsum(chosen) - 1
        return moved

    def certify(self, directions: Array, chosen: Array, weights: Array, box: Box) -> Array:
        """Return a proven upper bound on d' theta for each of k directions.

        directions: (k, n). chosen: (k, m) row indices. weights: (k, m), none negative.
        """
        n = self._n
        rows = self.rows.take(chosen, axis=0)
        if self.drifting:
            rows[:, :, n] = self._offsets[chosen]
            terms = weights[:, :, None] * rows[:, :, :n]
            drift, travelled = self._drift_terms(directions, chosen, terms)
        weights = weights[:, None, :]
        combined = (weights @ rows)[:, 0]
        sizes = (weights @ np.abs(rows))[:, 0]
        rest = directions - combined[:, :n]
        bound = rest.dot(box.center) + np.abs(rest).dot(box.radius) - combined[:, n]
        reach = sizes[:, :n] + np.abs(directions)
        magnitude = reach.dot(box.magnitude) + sizes[:, n]
        operations = 3 * (n + 4)
        if self.drifting:
            # What remains of d applies to a past theta, which is within `travelled` of the box.
            bound += drift + (np.abs(rest) * travelled).sum(axis=1)
            magnitude += 2.0 * (reach * travelled).sum(axis=1)
            operations = (n + 4) * (n + 4)
        return bound + (operations * EPS * magnitude + TINY)  # type: ignore[no-any-return]

    def _drift_terms(self, directions: Array, chosen: Array, terms: Array) -> tuple[Array, Array]:
        """Return the drift's share of each bound, and how far theta can have moved, as (k, n)."""
        each = np.arange(len(chosen))[:, None]
        newest_first = np.argsort(-self._times[chosen], axis=1)
        terms = terms[each, newest_first]
        remaining = directions[:, None, :] - (np.cumsum(terms, axis=1) - terms)
        travels = self._travels[chosen[each, newest_first]]
        steps = np.empty_like(travels)
        steps[:, 0] = self._travel - travels[:, 0]
        steps[:, 1:] = travels[:, :-1] - travels[:, 1:]
        share = np.maximum(remaining * steps[:, :, 0], remaining * steps[:, :, 1]).sum(axis=(1, 2))
        return share, np.abs(steps).max(axis=2).sum(axis=1)

    def _scale_box(self, box: Box) -> None:
        n = self._n
        self._box_scale = _unit_scale(box.magnitude + TINY)
        self.rows[0 : 2 * n : 2, :n] = np.diag(self._box_scale)
        self.rows[1 : 2 * n : 2, :n] = -np.diag(self._box_scale)
        self._set_box(box)

    def _set_box(self, box: Box) -> None:
        n = self._n
        # TINY keeps the products from underflowing, so they are exact.
        self.rows[0 : 2 * n : 2, n] = -(box.upper + TINY) * self._box_scale
        self.rows[1 : 2 * n : 2, n] = (box.lower - TINY) * self._box_scale
        if self.drifting:
            self._offsets[: 2 * n] = self.rows[: 2 * n, n]
            self._times[: 2 * n] = self._time
            self._travels[: 2 * n] = self._travel


def _unit_scale(sizes: Array) -> Array:
    """Return the powers of two that bring `sizes` to between a half and one."""
    return np.ldexp(1.0, -np.frexp(sizes)[1])  # type: ignore[no-any-return]
