"""Finds the constants that the recorded motion has left open."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.interval import Interval
from ...runs.run import Run
from ...settings.definitions import Settings
from .bounds import feasible_ranges
from .weighted_fit import MotionFit

# A quantity is open if it is not known to this share of itself.
_KNOWN = 0.5
# These often are about zero, and it is then enough that their terms are known to this share of the
# command. The others count however little the motion needed them.
_MAY_BE_ZERO, _SLIGHT, _OTHERS = ("kv", "ks", "kg_sin", "kg_cos"), 0.05, ("ka", "lag", "c2")


def open_constants(runs: Sequence[Run], fits: Sequence[MotionFit]) -> list[str]:
    """Return those that no recording shows."""
    first, *others = (list(_open(*each)) for each in zip(runs, fits, strict=True))
    return [name for name in first if all(name in each for each in others)]


def _open(run: Run, fit: MotionFit) -> Iterator[str]:
    shares = dict(zip(run.names, fit.sizes / fit.sizes[-1], strict=False))
    for each in (e for e in (*run.parameters, *run.derived()) if e.uncertainty > _KNOWN):
        may_be_zero = each.name in _MAY_BE_ZERO and not fit.equation.TRACKS
        if each.name in _OTHERS or (
            may_be_zero and (each.upper - each.lower) / 2 * shares[each.name] > _SLIGHT
        ):
            yield each.name


def friction_with_load(settings: Settings, fits: Sequence[MotionFit]) -> Interval | None:
    """Return what both take in the direction of motion, if there was only one."""
    if not all(each.is_one_way for each in fits):
        return None
    fit, names = fits[0], settings.parameter_names
    sign = math.copysign(1.0, fit.levels[0].rows.values[:, fit.equation.friction].sum())
    direction = np.array([[{"ks": 1.0, "load": sign}.get(name, 0.0) for name in names]])
    lower, upper = feasible_ranges(settings, fit, direction)[0].tolist()
    return Interval(
        "ks + load" if sign > 0 else "ks - load", lower, upper, float(direction[0] @ fit.theta)
    )
