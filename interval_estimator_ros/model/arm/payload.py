"""Bounds the payload: one more rigid body at the tool, beyond what the arm held while tuned."""

import functools
import importlib
import math
from typing import Any

import numpy as np

from ...core.result import Status
from ...core.rounding import HUGE, Array
from ...settings.arm import BODY_PARAMETERS
from ...settings.definitions import Settings
from .. import ranges
from ..best_fit import BestFit
from ..cautious import scaled_estimator
from ..interval import Interval
from ..ranges import Range
from ..standstill import STICKING
from .rows import FRICTION_CHANGE, Row

# A joint that is at its bound must stay within it, whatever the tolerance of the linear program.
_WITHIN = 1.0 - 1e-5
# A row shows another mass if it is this share of its bounds away from the interval. A false sign
# costs only a new epoch.
_APART = 0.5


def payload_box(masses: Range, reach: float) -> Array:
    """Return the limits of all ten parameters, for such masses within `reach` along each axis."""
    moment = max(map(abs, masses)) * reach
    sizes = np.repeat([moment, 2 * moment * reach], [3, 6])
    return np.array([[masses[0], *-sizes], [masses[1], *sizes]])


class Payload:
    """The intervals from one start at the prior. They widen as the rows come near their bounds.

    Each joint's change of friction is unknown too, or a warm joint moving one way would pass for a
    mass. So a light pick can pass for friction. But friction changes slowly, and what the epoch
    `before` found of it tells the two apart.
    """

    def __init__(self, settings: Settings, before: "Payload | None" = None) -> None:
        self._names = settings.quantity_names
        prior = payload_box((settings.prior_lower[0], settings.prior_upper[0]), settings.arm_reach)
        self._joints = np.eye(sum(map(bool, settings.arm_mass_bounds)))
        prior = np.hstack([prior, np.outer([-1, 1], FRICTION_CHANGE * self._joints.diagonal())])
        self._core, self._scale = scaled_estimator(prior[0], prior[1], early=True)
        self._result, self._fit = self._core.skip(), BestFit(len(self._scale))
        self.estimate = prior.mean(axis=0)[:BODY_PARAMETERS]
        """The payload's ten parameters that fit best."""
        self._usual_change: Array = before._usual_change if before else np.zeros(len(self._joints))

    def take(self, row: Row) -> bool:
        """Return False if this row is of another payload than those before it."""
        regressors = np.hstack([row.regressor, self._joints * row.friction])
        regressors *= self._scale / row.bound[:, None]
        for x, y in zip(regressors, (row.residual / row.bound).tolist(), strict=True):
            if math.hypot(y, *x.tolist()) <= HUGE:
                result = self._core.update(x, y, 1.0, usual=True)
                if result.status is Status.REJECTED:
                    return False
                self._result = result
                self._fit.add(np.append(x, y), 1.0)
        best = self._fit.within(*self._result[:2]) * self._scale
        self.estimate = best[:BODY_PARAMETERS]
        if another := self._shows_another_mass(row):
            # The joints may have warmed up after all, which must not end every epoch.
            self._usual_change = (self._usual_change + best[BODY_PARAMETERS:]) / 2
        return not another

    def _shows_another_mass(self, row: Row) -> bool:
        """Whether the mass that fits this row alone, with the usual friction, is apart."""
        errors = row.residual - row.regressor @ self.estimate - row.friction * self._usual_change
        unit = row.regressor[:, 0] / row.bound
        size = float(unit @ unit)
        fitted = size * self.estimate.item(0) + float(unit @ (errors / row.bound))  # times `size`
        low, high = (size * each.item(0) * self._scale.item(0) for each in self._result[:2])
        # At rest, ordinary friction fills this share of the bounds, and may do so at every joint.
        held = float(np.abs(unit) @ row.at_rest) / STICKING
        return bool(max(low - fitted, fitted - high) > _APART * math.sqrt(size) + held)

    def intervals(self) -> list[Interval]:
        """Return the mass and then its centre, which is unbounded while the mass may be zero."""
        ends = self._result.lower * self._scale, self._result.upper * self._scale, self.estimate
        mass, *moments = zip(*(each.tolist() for each in ends), strict=False)
        found = [Interval(self._names[0], *mass)]
        for name, moment in zip(self._names[1:], moments, strict=False):
            low, high = ranges.product(moment[:2], ranges.inverse(mass[:2]))
            best = moment[2] / mass[2] if found[0].has_sign else 0.0
            found.append(Interval(name, low, high, min(max(best, low), high)))
        return found


@functools.cache
def solver() -> Any:
    """Return scipy's. It is slow to import, so a node asks for it before the first contact."""
    return importlib.import_module("scipy.optimize").linprog


def least_errors(row: Row, box: Array, guess: Array) -> Array:
    """Return the joints' errors over their bounds, with a payload in the box that suits the row.

    They are all within 1 if any payload in the box explains the row. Otherwise the sum of the
    excesses is least, which puts them on few joints.
    """
    errors: Array = (row.residual - row.regressor @ guess.clip(box[0], box[1])) / row.bound
    if np.abs(errors).max() <= 1.0 or not box.any():
        return errors
    x, y, count = row.regressor / row.bound[:, None], row.residual / row.bound, len(errors)
    # The unknowns are the payload, the largest error up to 1, and each joint's excess over that.
    slack = np.column_stack([np.ones(count), np.eye(count)])
    best = solver()(
        np.r_[np.zeros(len(guess)), 0.5, np.ones(count)],
        np.block([[x, -slack], [-x, -slack]]),
        np.r_[y, -y],
        bounds=[*box.T, (0.0, _WITHIN), *[(0.0, None)] * count],
        method="highs",
    )
    return errors if best.x is None else y - x @ best.x[: len(guess)]
