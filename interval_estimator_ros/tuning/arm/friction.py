"""Intervals for each joint's dry and viscous friction, and its rotor inertia."""

import numpy as np

from ...core.rounding import Array
from ...model.arm.dynamics import DRY, ROTOR, VISCOUS
from ...model.arm.rows import STANDARD_ERRORS
from ...model.interval import Interval
from ...settings.arm import FRICTION
from ..bound.feasible_set import FeasibleSet
from .bounds import MARGIN
from .fit import Fit

# The linear programs take no more rows of each averaging time than this.
_MOST_ROWS = 300


def friction_intervals(fit: Fit, holding: float, joint: int) -> list[Interval]:
    """Return all values that this joint's rows allow, in a fit with plain friction.

    The links' parameters are free within three deviations of the URDF's, or of the fit's.
    """
    mean, own = fit.posterior.mean, fit.dynamics.places[joint, -len(FRICTION) :]
    rows: list[tuple[Array, Array, Array]] = []
    for design in fit.designs:
        every = slice(None, None, 1 + len(design.y) // _MOST_ROWS)
        x, at_rest = design.x[every, joint], design.at_rest[every, joint]
        errors, doubts = design.y[every, joint] - x @ mean, at_rest * holding
        bound = max((MARGIN * np.abs(errors) - doubts).max(), MARGIN * np.median(np.abs(errors)))
        rows.append((x, errors, bound + doubts))
    deviations = STANDARD_ERRORS * np.linalg.norm(fit.prior.factor, axis=1)
    used = np.flatnonzero(rows[0][0].any(axis=0) & (deviations > 0.0))
    free = deviations + np.abs(mean - fit.prior.mean)
    rows.append((np.eye(len(mean))[used], np.zeros(len(used)), free[used]))
    x, residuals, limits = map(np.concatenate, zip(*rows, strict=True))
    places = own[[DRY, VISCOUS, ROTOR]]
    changes = FeasibleSet(x[:, used], residuals, limits).ranges(1.0 * (places[:, None] == used))
    ends = (mean[places, None] + np.column_stack([changes, np.zeros(len(places))])).tolist()
    names = (FRICTION[each] for each in (DRY, VISCOUS, ROTOR))
    return [Interval(name, *each) for name, each in zip(names, ends, strict=True)]
