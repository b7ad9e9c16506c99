"""The estimators of Bako, Ndiaye and Blanco: `exact` and `truncated`.

`rls` has the gain and the recursive centre, and `window` the two radii. This file chooses the
window, and applies the intersection of section 4.3:

    lower(t) = max(lower(t-1) + delta_lower(t), c(t) - r(t))
    upper(t) = min(upper(t-1) + delta_upper(t), c(t) + r(t))

Without drift that is the monotonic form, and with drift it is the form of section 5.
"""

import numpy as np

from ..method import Drift
from ..ratios import Ratios
from ..rls import RecursiveLeastSquares
from ..rounding import EPS, TINY, Array, Box
from .window import Window

# `exact` is the paper's for this many samples. Then it folds the oldest _FOLD into a box.
EXACT_SAMPLES = 2500
_FOLD = 500
# In units of the largest parameter that the prior and the drift so far allow (a single prior may
# have no width at all): a carried-over radius that shows the horizon to be too short,
_DIVERGING = 1e3
# and a radius at which the window begins again from the intersection, long before an overflow.
_DIVERGED = 1e12


class PaperMethod:
    """The bound on the error of RLS. A `horizon` of None gives the exact radius."""

    def __init__(
        self,
        prior: Box,
        rls: RecursiveLeastSquares,
        horizon: int | None,
        ratios: Ratios,
        *,
        monotonic: bool = True,
    ) -> None:
        self.box = self.shown = prior
        self.horizon_too_short = False
        self._rls = rls
        self._horizon = horizon
        self._ratios = ratios
        self._monotonic = monotonic
        self._size = float(prior.magnitude.max()) + TINY
        self._window = Window(prior, horizon or EXACT_SAMPLES)
        self._drift: Box | None = None  # since the last sample that was used
        self.ratios = ratios.over(prior)

    def move(self, drift: Drift, box: Box) -> None:
        """Let the parameters drift; see `Method`."""
        before = self._drift
        ends = _widened(before.lower, before.upper, drift) if before else drift[:2]
        self._drift = Box(*ends)
        self._size += float((drift[1] - drift[0]).max())
        self._show(box, *_widened(self.shown.lower, self.shown.upper, drift))

    def predict(self, x: Array) -> tuple[float, float, float]:
        """Bound x' theta over the box; see `Method`."""
        sizes = np.abs(x)
        center = float(x.dot(self.box.center))
        magnitude = float(sizes.dot(self.box.magnitude))
        radius = float(sizes.dot(self.box.radius)) + (len(x) + 4) * EPS * magnitude
        return center - radius, center + radius, magnitude

    def absorb(self, x: Array, target: float, radius: float) -> bool:
        """Take in one sample; see `Method`."""
        with np.errstate(all="ignore"):
            step = self._window.propose(x, target, radius, self._rls.gain(x), self._drift)
            lower, upper = step.center - step.radius, step.center + step.radius
            reach = float((np.abs(step.center) + step.radius).max()) / self._size
        diverged = not reach < _DIVERGED
        box = self.box if diverged else self.box.intersect(lower, upper)
        if box is None:
            return False
        if reach > _DIVERGING and len(self._window) + 1 == self._horizon:
            # Noise alone can make the radius large, whatever the horizon.
            size = self._size + float(step.noise.max())
            self.horizon_too_short |= float(step.carried.max()) > _DIVERGING * size
        self._rls.update(x, target)
        self._drift = None
        if diverged:
            self._window = Window(box, self._horizon or EXACT_SAMPLES)
            self._show(box, box.lower, box.upper)
            return True
        # Folding is no part of the paper's exact radius, so it may keep the narrower intersection.
        kept = step if self._horizon else box
        self._window.commit(step, kept.center, kept.radius)
        if len(self._window) == (self._horizon or EXACT_SAMPLES):
            self._window.fold(1 if self._horizon else _FOLD)
        self._show(box, lower, upper)
        return True

    def _show(self, box: Box, raw_lower: Array, raw_upper: Array) -> None:
        self.box = box
        self.shown = box if self._monotonic else Box(raw_lower, raw_upper)
        self.ratios = self._ratios.over(box)


def _widened(lower: Array, upper: Array, drift: Drift) -> tuple[Array, Array]:
    return np.nextafter(lower + drift[0], -np.inf), np.nextafter(upper + drift[1], np.inf)
