"""The paper's centre and radius over a window of samples (sections 4.1, 4.2 and 5).

For samples k = s+1 .. t, any weights w(k), and Phi(t,j) = I - sum_{k>j} w(k) x(k)',

    theta(t) = Phi(t,s) theta(s) + sum_k w(k) (y(k) - v(k)) + sum_k Phi(t,k-1) delta(k).

Lemma 1 turns that into an interval:

    c(t) = Phi(t,s) c(s) + sum_k w(k) (y(k) - c_v(k)) + sum_k Phi(t,k-1) c_delta(k)
    r(t) = |Phi(t,s)| r(s) + sum_k |w(k)| r_v(k) + sum_k |Phi(t,k-1)| r_delta(k)

With w(k) = Phi(t,k) q(k), Phi is the paper's transition matrix and c(t) is its recursive centre,
unrolled. r(t) is its exact radius for s = 0, and its truncated radius for s = t - m.

Phi is computed afresh from the weights at each sample. The identity holds for whatever the weights
are, so the rounding errors that they gather cost nothing, and only this last step needs an
allowance.
"""

from typing import NamedTuple

import numpy as np

from ..rounding import EPS, TINY, Array, Box
from ..views import HoldsViews


class Proposed(NamedTuple):
    """The interval that one more sample would give."""

    center: Array
    radius: Array
    carried: Array
    """The part of the radius that comes from before the window: |Phi(t,s)| r(s)."""
    noise: Array
    """The part that comes from the noise within the window."""
    weights: Array


class Window(HoldsViews):
    """The last samples, their weights, and the interval that held before them."""

    def __init__(self, start: Box, capacity: int) -> None:
        n = len(start.center)
        self._identity = np.eye(n)
        self._weights = np.zeros((n, 0))
        self._start = (start.center, start.radius)
        self._drifting = False
        # A row holds x, y - c_v, r_v, then two pairs of vectors: the drift before the sample, and
        # the interval after it. The rows in use slide along, and move back when they reach the end.
        self._rows = np.zeros((capacity + capacity // 4 + 2, 5 * n + 2))
        self._first = 0
        self._make_views()

    def _make_views(self) -> None:
        n = len(self._identity)
        self._x = self._rows[:, :n]
        self._target = self._rows[:, n]
        self._noise = self._rows[:, n + 1]
        self._drift_center, self._drift_radius, self._center, self._radius = (
            self._rows[:, 2 + i * n : 2 + (i + 1) * n] for i in range(1, 5)
        )

    def __len__(self) -> int:
        return int(self._weights.shape[1])

    def propose(
        self, x: Array, target: float, noise: float, gain: Array, drift: Box | None
    ) -> Proposed:
        """Return the interval with one more sample, which counts only once it is committed."""
        size = len(self)
        if self._first + size == len(self._rows):
            self._rows[:size] = self._rows[self._first :].copy()
            self._first = 0
        last = self._first + size
        self._x[last], self._target[last], self._noise[last] = x, target, noise
        if drift is None:
            self._drift_center[last] = self._drift_radius[last] = 0.0
        else:
            self._drift_center[last], self._drift_radius[last] = drift.center, drift.radius
            self._drifting = True
        # w(k) <- A(t) w(k) for all k at once, and w(t) = q(t).
        weights = np.empty((len(x), size + 1))
        np.subtract(self._weights, gain[:, None] * x.dot(self._weights), out=weights[:, :size])
        weights[:, size] = gain
        return self._evaluate(weights, slice(self._first, last + 1))

    def commit(self, step: Proposed, center: Array, radius: Array) -> None:
        """Keep the proposed sample. center +/- radius is r(s) once the window starts here."""
        last = self._first + len(self)
        self._center[last], self._radius[last] = center, radius
        self._weights = step.weights

    def fold(self, count: int) -> None:
        """Replace the oldest `count` samples by the interval that held after them."""
        self._first += count
        self._start = (self._center[self._first - 1].copy(), self._radius[self._first - 1].copy())
        self._weights = self._weights[:, count:]

    def _evaluate(self, weights: Array, rows: slice) -> Proposed:
        x, target, noise = self._x[rows], self._target[rows], self._noise[rows]
        start_center, start_radius = self._start
        sizes = np.abs(weights)
        transition = self._identity - weights @ x
        carried = np.abs(transition).dot(start_radius)
        center = transition.dot(start_center) + weights @ target
        from_noise = sizes @ noise
        radius = carried + from_noise
        span = np.abs(start_center) + start_radius
        if self._drifting:
            drift_center, drift_radius = self._drift_center[rows], self._drift_radius[rows]
            # Phi(t,k-1), newest first, with shape (n, n, samples).
            terms = weights[:, None, ::-1] * x.T[None, :, ::-1]
            transitions = self._identity[:, :, None] - np.cumsum(terms, axis=2)
            transitions = transitions.reshape(len(span), -1)
            center += transitions.dot(drift_center[::-1].T.ravel())
            radius += np.abs(transitions).dot(drift_radius[::-1].T.ravel())
            span = span + (np.abs(drift_center) + drift_radius).sum(axis=0)
        operations = (len(target) + 2) * (len(span) + 2 if self._drifting else 1) + len(span) + 8
        magnitude = span + sizes.dot(np.abs(x).dot(span) + np.abs(target) + noise)
        radius += operations * EPS * magnitude + TINY
        return Proposed(center, radius, carried, from_noise, weights)
