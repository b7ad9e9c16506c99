"""The drift that the user states, as the steps that the methods take."""

from typing import Any

import numpy as np

from . import validation
from .method import Drift
from .rounding import EPS, Array, Box

# For the rounding of theta + delta, in each row of a `Drift`, as a share of theta's magnitude.
_ROOM = 4 * EPS * np.array([[-1.0], [1.0], [1.0]])


class StatedDrift:
    """|theta(t) - theta(t-1) - center| <= bound, checked and worked out once for many samples."""

    def __init__(self, bound: Any, center: Any, prior: Box) -> None:
        n = len(prior.center)
        self.bound = validation.vector("drift_bound", bound, n, minimum=0.0, scalar=True)
        self.center = validation.vector("drift_center", center, n, scalar=True)
        self._prior = prior
        size = self.bound + np.abs(self.center)
        self.moves = bool(np.count_nonzero(size))
        radius = self.bound + 4 * EPS * size
        longest = 3.0 * prior.radius  # no step is longer than the prior is wide
        lower = np.maximum(self.center - radius, -longest)
        upper = np.minimum(self.center + radius, longest)
        self.expected: Array = np.minimum(np.maximum(self.center, lower), upper)
        """The step of the point estimate."""
        self._ends = np.array([lower, upper, np.maximum(-lower, upper)])
        self._room = _ROOM * (size > 0.0)

    def replaced(self, bound: Any, center: Any) -> "StatedDrift":
        """Return the drift with another bound or centre. None keeps the present one."""
        return StatedDrift(
            self.bound if bound is None else bound,
            self.center if center is None else center,
            self._prior,
        )

    def step(self, box: Box) -> tuple[Drift, Box | None]:
        """Return one step from `box`, and where it leads. None is outside the prior."""
        drift = self._ends + self._room * box.magnitude
        return drift, self._prior.intersect(box.lower + drift[0], box.upper + drift[1])


def fingerprint(value: Any) -> object:
    """Return what is equal for two arguments only if they state the same, even after a change."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value.dtype, value.shape, value.tobytes()
    return value if value is None or type(value) is float else object()
