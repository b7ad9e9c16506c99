"""Everything that a sample needs to know about its regressor x, in two matrix products."""

import numpy as np

from ..rounding import EPS, HUGE, Array, Box
from ..views import HoldsViews
from .enclosure import Enclosure

# Beyond every prior, yet finite when multiplied by a regressor.
_FAR = 1e10 * HUGE


class Probe(HoldsViews):
    """Holds copies of the programs' vertices, the box and the enclosure.

    Its rows are the vertices, the centres of the box and of the enclosure, the enclosure's
    generators and the identity. `_spread` adds up their magnitudes into the radii over the box and
    over the enclosure, and |x|' |theta|.
    """

    def __init__(self, n: int, vertices: int) -> None:
        self._n = n
        self._rounding = 2 * (n + 4) * EPS
        self._rows = np.zeros((vertices + 2 + 2 * n, n))
        self._rows[-n:] = np.eye(n)
        self._spread = np.zeros((3, len(self._rows)))
        self._spread[1, -2 * n : -n] = 1.0
        self._values = np.zeros(len(self._rows))
        self._make_views()

    def _make_views(self) -> None:
        n = self._n
        self._points = self._values[: -2 * n]
        self._box_center, self._center = self._rows[-2 * n - 2 : -2 * n]
        self._box_radius, self._error, self._magnitude = self._spread[:, -n:]

    def at(self, x: Array) -> tuple[float, float, float, list[float]]:
        """Return what `Method.predict` does, and x' theta at each vertex."""
        self._rows.dot(x, self._values)
        box_radius, radius, magnitude = self._spread.dot(np.abs(self._values)).tolist()
        vertices = self._points.tolist()
        center, box_center = vertices.pop(), vertices.pop()
        box_radius += self._rounding * magnitude
        lower, upper = box_center - box_radius, box_center + box_radius
        if center - radius > lower:
            lower = center - radius
        if center + radius < upper:
            upper = center + radius
        return lower, upper, magnitude, vertices

    def set_box(self, box: Box) -> None:
        """Copy the box."""
        self._box_center[:] = box.center
        self._box_radius[:] = box.radius
        self._magnitude[:] = box.magnitude

    def set_vertices(self, points: Array) -> None:
        """Copy the vertices. One that is not finite would turn all the results into NaN."""
        np.fmin(np.fmax(points[:, : self._n], -_FAR), _FAR, out=self._rows[: len(points)])

    def set_enclosure(self, enclosure: Enclosure) -> None:
        """Copy the enclosure."""
        self._rows[-2 * self._n : -self._n] = enclosure.generators.T
        self.follow_drift(enclosure)

    def follow_drift(self, enclosure: Enclosure) -> None:
        """Copy the parts of the enclosure that drift changes."""
        self._center[:], self._error[:] = enclosure.drifted()
