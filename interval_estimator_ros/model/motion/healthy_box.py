"""The constants that count as healthy, and the band that they give a row."""

import math
from collections.abc import Mapping

import numpy as np

from ...core.rounding import HUGE
from ...settings.definitions import Settings
from ..ranges import Range, uncertainty
from .constants import Constants, slack
from .equations import Equation, Rows

# The ranges are for the middle of the delay's range, from which it may move by so many seconds.
_JITTER = 0.002
# A faulty machine's constants are looked for up to this many times the healthy ones.
_FAULTY = 4.0


def narrowest(expected: Mapping[str, Range]) -> str:
    """Return the quantity with the narrowest range. It is the machine's own, and not its job's."""
    signed = {name: uncertainty(e) for name, e in expected.items() if e[0] * e[1] > 0.0}
    return min(expected, key=lambda name: signed.get(name, math.inf), default="")


class HealthyBox:
    """`expect` comes first, then health.lower and health.upper, and then the prior.

    The range of `load` under health is for the output health.center.
    """

    def __init__(self, equation: Equation, settings: Settings) -> None:
        self._equation, self._settings, expected = equation, settings, dict(settings.expect)
        prior = np.array([settings.prior_lower, settings.prior_upper])
        given = (
            np.array([settings.health_lower, settings.health_upper])
            if settings.health_lower
            else prior
        )
        pairs = zip(equation.names, given.T.tolist(), strict=True)
        stated = np.transpose([expected.get(name, ends) for name, ends in pairs])
        box = self._box = np.where(np.isfinite(stated), stated, given).clip(-HUGE, HUGE)
        self.ranges = dict(zip(equation.names, map(tuple, box.T.tolist()), strict=True))
        self._center = 0.0 if "load" in expected else settings.health_center
        self._late = _JITTER / max((settings.delay[-1] - settings.delay[0]) / 2, _JITTER)
        self._middle = np.append(box.mean(axis=0), 0.0)
        self._half = np.append((box[1] - box[0]) / 2, self._late)
        self._sizes = np.append(np.abs(self._middle) + self._half, 1.0)
        self._holding = max(self._sizes.item(equation.friction), settings.prior_friction)
        self.least_gain = 1 / max(self._sizes.item(equation.level) + equation.TRACKS, 1 / HUGE)
        """How far a unit of command moves a healthy output at least, but for friction and load."""
        self._faulty = np.maximum(np.abs(prior), _FAULTY * np.abs(box)).max(axis=0).clip(0, HUGE)

    def centred(self, row: Rows) -> Rows:
        """Return a row whose parameters are those of the box."""
        if not self._center:
            return row
        values = row.values.copy()
        values[self._equation.level] -= self._center
        return Rows(values, row.errors, row.at_rest)

    def band(self, row: Rows, bound: float) -> tuple[float, float, float]:
        """Return both ends and the middle of a centred row's healthy left-hand sides."""
        x = row.values[:-1]
        middle, room = float(x.dot(self._middle)), float(np.abs(x).dot(self._half))
        room += bound + float(slack(row, self._sizes, self._holding))
        return (middle - room, middle + room, middle) if room < math.inf else (-room, room, 0.0)

    def estimate(self, healthy: bool) -> Constants:
        """Return a new one for centred rows, among the healthy machines or else among all."""
        prior = self._box if healthy else np.outer([-1, 1], self._faulty)
        return Constants(self._equation, self._settings, prior, self._late, cautious=False)
