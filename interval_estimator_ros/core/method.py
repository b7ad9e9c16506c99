"""What the estimator needs from a way of bounding the parameters."""

from typing import Protocol, TypeAlias

from .rounding import Array, Box

Drift: TypeAlias = Array
"""Shape (3, n): the least and the most of theta(t) - theta(t-1), and the most of its size.

The ends have room for the rounding of one addition to theta.
"""


class Method(Protocol):
    """Keeps a set that contains theta(t)."""

    box: Box
    """Contains theta(t), and lies inside the prior."""
    shown: Box
    """What the user gets: `box`, or the paper's raw interval."""
    ratios: tuple[tuple[float, float], ...]
    horizon_too_short: bool

    def move(self, drift: Drift, box: Box) -> None:
        """Let the parameters drift. `box` contains them afterwards."""

    def predict(self, x: Array) -> tuple[float, float, float]:
        """Return bounds on x' theta from below and above, and on |x|' |theta|."""

    def absorb(self, x: Array, target: float, radius: float) -> bool:
        """Take in |x' theta - target| <= radius, for the x last given to `predict`.

        Return False, with nothing changed, if that is proved impossible.
        """
