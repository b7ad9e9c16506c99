"""A bounded pool of half-spaces a' theta <= b, and the certificate built on them.

For any weights w >= 0 on any of the half-spaces,

    d' theta <= sum_k w_k b_k + (d - sum_k w_k a_k)' theta,

and a box bounds the last term. Evaluated with an allowance for rounding, this is a proof whatever
solver found the weights (Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear
programming"). For d = 0, a negative bound proves that no theta is left.

With drift, half-space k speaks of theta at its own time. Each step of drift then adds its product
with the sum of w_k a_k over the half-spaces before it. Much of that sum cancels, so this is
narrower than widening every half-space on its own.
"""

from __future__ import annotations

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
        """For the solver. With drift, they are as the last `widen` left them."""
        self.count = 2 * n
        self.drifting = False
        self.travel = np.zeros((3, n))
        """The sums of the drift's lower ends, upper ends and sizes so far, rounded outward."""
        self._outward = np.array([[-np.inf], [np.inf], [np.inf]]).repeat(n, axis=1)
        # With drift, for the proofs: each sample's rows as they were given, and the first two rows
        # of `travel` at that time. The box's rows are zero here, since a proof has its own box.
        self._given = np.zeros((2 * pairs, n + 1))
        self._travels = np.zeros((2 * pairs, 2, n))
        # For the newest strips: these give a weight to both faces, and sum the rows up to each.
        self._faces = np.kron(np.eye(n + 1), [1.0, -1.0])
        self._earlier = np.triu(np.ones((n + 1, n + 1)))[:, :, None]
        self._scale_box(prior)

    @property
    def full(self) -> bool:
        """Whether `keep` must make room before the next `add`."""
        return self.count == len(self.rows)

    @property
    def normals(self) -> Array:
        """Each sample's regressor as it is scaled here, the oldest first."""
        return self.rows[2 * self._n : self.count : 2, : self._n]

    def add(self, x: Array, target: float, radius: float, magnitude: float) -> None:
        """Append |x' theta - target| <= radius. `magnitude` bounds |x|' |theta|.

        `radius` must have room for the rounding of target +/- radius, and TINY for underflow.
        """
        scale = math.ldexp(1.0, -math.frexp(magnitude + radius)[1])
        first = self.count
        self.count += 2
        row = [value * scale for value in x.tolist()]
        self.rows[first] = [*row, -(target + radius) * scale]
        self.rows[first + 1] = [*(-value for value in row), (target - radius) * scale]
        if self.drifting:
            pair = slice(first, first + 2)
            self._given[pair] = self.rows[pair]
            self._travels[pair] = self.travel[:2]

    def withdraw(self) -> None:
        """Take back the last `add`."""
        self.count -= 2

    def move(self, drift: Drift) -> None:
        """Note one step of drift."""
        if not self.drifting:
            self.drifting = True
            self._given[2 * self._n :] = self.rows[2 * self._n :]
        self.travel = np.nextafter(self.travel + drift, self._outward)

    def widen(self, box: Box) -> None:
        """Bring `rows` up to now: widen each by the drift since its time, and put in `box`."""
        n = self._n
        samples = slice(2 * n, self.count)
        given = self._given[samples]
        steps = self.travel[:2].ravel() - self._travels[samples].reshape(-1, 2 * n)
        # The steps' lower ends count where the normal is negative, and the upper ones elsewhere.
        normals = given[:, :n].copy()
        slopes = np.hstack([np.minimum(normals, 0.0), np.maximum(normals, 0.0)])
        self.rows[samples, n] = given[:, n] - np.einsum("ij,ij->i", slopes, steps)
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
        self._given[2 * n : self.count] *= scale[:, None]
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
            for array in (self._given, self._travels):
                array[: self.count] = array[chosen]
        moved: Array = np.cumsum(chosen) - 1
        return moved

    def certify(self, directions: Array, chosen: Array, weights: Array, box: Box) -> Array:
        """Return a proven upper bound on d' theta for each of k directions.

        directions: (k, n). chosen: (k, m) row indices. weights: (k, m), none negative.
        """
        drift = None
        if self.drifting:
            oldest_first = chosen.argsort(axis=1)
            oldest_first += np.arange(0, chosen.size, chosen.shape[1])[:, None]
            chosen, weights = chosen.take(oldest_first), weights.take(oldest_first)
            rows = self._given.take(chosen, axis=0)
            drift = self._drift_share(weights, rows, self._travels.take(chosen, axis=0))
        else:
            rows = self.rows.take(chosen, axis=0)
        weights = weights[:, None, :]
        combined, sizes = (weights @ rows)[:, 0], (weights @ np.abs(rows))[:, 0]
        return self._bounds(directions, combined, sizes, drift, box)

    def certify_newest(self, directions: Array, weights: Array, box: Box) -> Array:
        """Do the same, with drift, for weights of either sign on the newest n + 1 `normals`.

        All directions share those rows, so the whole proof is a few matrix products.
        """
        n = self._n
        newest = slice(self.count - 2 * (n + 1), self.count)
        rows, travels = self._given[newest], self._travels[newest][::2]
        before = weights.dot((self._earlier * rows[::2, None, :n]).reshape(n + 1, -1))
        steps = np.concatenate([travels[1:], self.travel[None, :2]]) - travels
        drift = np.minimum(before, 0.0).dot(steps[:, 0].ravel())
        drift += np.maximum(before, 0.0).dot(steps[:, 1].ravel())
        faces = np.maximum(weights.dot(self._faces), 0.0)
        return self._bounds(directions, faces.dot(rows), faces.dot(np.abs(rows)), drift, box)

    def _drift_share(self, weights: Array, rows: Array, travels: Array) -> Array:
        """Return what the drift adds to each bound, for rows that are in order of time."""
        before = np.add.accumulate(weights[:, :, None] * rows[:, :, : self._n], 1)
        steps = np.empty_like(travels)
        steps[:, :-1], steps[:, -1] = travels[:, 1:], self.travel[:2]
        steps -= travels
        shares = np.maximum(before * steps[:, :, 0], before * steps[:, :, 1])
        return np.add.reduce(shares, (1, 2))  # type: ignore[no-any-return]

    def _bounds(
        self, directions: Array, combined: Array, sizes: Array, drift: Array | None, box: Box
    ) -> Array:
        """Finish the proof, given the weighted sums of the rows and of their magnitudes."""
        n = self._n
        rest = directions - combined[:, :n]
        bound = rest.dot(box.center) + np.abs(rest).dot(box.radius) - combined[:, n]
        operations, span = 3 * (n + 4), box.magnitude
        if drift is not None:
            bound += drift
            operations, span = (n + 4) * (n + 4), span + self.travel[2]
        magnitude = (sizes[:, :n] + np.abs(directions)).dot(span) + sizes[:, n]
        return bound + (operations * EPS * magnitude + TINY)  # type: ignore[no-any-return]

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


def _unit_scale(sizes: Array) -> Array:
    """Return the powers of two that bring `sizes` to between a half and one."""
    return np.ldexp(1.0, -np.frexp(sizes)[1])  # type: ignore[no-any-return]
