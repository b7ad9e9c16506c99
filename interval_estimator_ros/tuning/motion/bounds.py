"""States the prior, and a bound for each averaging time that holds in every recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.rounding import HUGE, Array
from ...model.interval import rounded_down, rounded_up
from ...model.motion.constants import slack
from ...model.motion.row_stream import LONGER
from ...model.standstill import STICKING
from ...settings.definitions import Settings
from .. import margins
from ..bound.feasible_set import FeasibleSet
from ..read.sample_arrays import SMALLEST
from .recording_rows import Level
from .weighted_fit import MotionFit, errors, solved

# Each of so many parts is held out in turn. It keeps this weight, since it may hold the only
# reversal, without which the rest would say nothing of friction.
_PARTS, _HELD_OUT_WEIGHT = 5, 0.2


def with_bounds(settings: Settings, fits: Sequence[MotionFit]) -> Settings:
    """Return settings that the node can run, so far without an alarm."""
    holding = rounded_up(margins.OVER_MISFIT * max(each.holding for each in fits))
    settings = replace(settings, prior_friction=holding)
    shortest, *longer = map(rounded_up, np.max([_bounds(settings, e) for e in fits], axis=0))
    limits = np.max([_limits(each) for each in fits], axis=0).clip(SMALLEST, HUGE**0.5)
    settings = replace(
        settings, average_bound=shortest, average_longer=tuple(longer), average_adaptive=True
    )
    settings = _with_prior(settings, limits, fits)
    load = settings.parameter_names.index("load")
    if "kg_cos" in settings.parameter_names and not any(each.theta[load] for each in fits):
        small = margins.LOAD_BESIDE_GRAVITY * max(each.sizes[-1] for each in fits)
        if (
            min(np.ptp(feasible_ranges(settings, e, np.eye(len(limits))[[load]])) for e in fits)
            > 2 * small
        ):
            limits[load] = small
    return _with_prior(settings, limits, fits)


def feasible_ranges(settings: Settings, fit: MotionFit, directions: Array) -> Array:
    """Return the ends of each direction' theta, for the middle of the delay's range."""
    count, prior = len(fit.theta), np.array([settings.prior_lower, settings.prior_upper])
    bounds = zip(fit.levels, (settings.average_bound, *settings.average_longer), strict=True)
    feasible = FeasibleSet(
        np.vstack([*(each.rows.values[:, :count] for each in fit.levels), np.eye(count)]),
        np.concatenate(
            [*(errors(each, fit.theta) for each in fit.levels), prior.mean(axis=0) - fit.theta]
        ),
        np.concatenate(
            [
                *(bound + _slack(settings, fit, each) for each, bound in bounds),
                np.ptp(prior, axis=0) / 2,
            ]
        ),
    )
    return np.asarray((directions @ fit.theta)[:, None] + feasible.ranges(directions))


def _with_prior(settings: Settings, limits: Array, fits: Sequence[MotionFit]) -> Settings:
    """Friction acts against the motion, unless a fit shows that a drive makes up for more."""
    ends, ks = np.outer([-1, 1], limits), fits[0].equation.friction
    sign = fits[0].equation.sign(fits[0].theta, fits[0].sizes)
    helping = max(0.0, *(-sign * each.theta[ks] for each in fits))
    reach = margins.PRIOR_FOR_FRICTION * helping + margins.ANY_FRICTION * limits[ks]
    ends[int(sign < 0), ks] = -sign * min(reach, limits[ks])
    lower, upper = (
        tuple(rounded_down(e, 2) for e in ends[0]),
        tuple(rounded_up(e, 2) for e in ends[1]),
    )
    none = (0.0,) * len(limits)
    return replace(
        settings, prior_lower=lower, prior_upper=upper, drift_bound=none, drift_center=none
    )


def _limits(fit: MotionFit) -> Array:
    """Any one term may be several times the whole left-hand side."""
    *columns, left = fit.sizes
    whole = max(left, float(np.max(np.abs(fit.theta) * columns)))
    limits = margins.PRIOR_FOR_CONSTANTS * whole / np.maximum(columns, SMALLEST)
    limits[fit.equation.friction] = margins.PRIOR_FOR_FRICTION * max(
        left / 4, abs(fit.theta[fit.equation.friction])
    )
    return np.asarray(np.minimum(limits, fit.equation.largest))


def _slack(settings: Settings, fit: MotionFit, level: Level) -> Array:
    holding = max(STICKING * abs(fit.theta[fit.equation.friction]), settings.prior_friction)
    return slack(level.rows, np.r_[np.abs(fit.theta), 0.0, 1.0], holding)


def _bounds(settings: Settings, fit: MotionFit) -> Array:
    last, largest = fit.levels[0].starts[-1] + 1, np.zeros(len(fit.levels))
    slacks = [_slack(settings, fit, each) for each in fit.levels]
    for part in range(_PARTS):
        held = [
            (e.starts + e.window.span // 2).clip(0, last - 1) * _PARTS // last == part
            for e in fit.levels
        ]
        weights = [
            w * np.where(h, _HELD_OUT_WEIGHT, 1.0) for w, h in zip(fit.weights, held, strict=True)
        ]
        theta = solved(fit.levels, weights, fit.theta != 0)
        for place, level in enumerate(fit.levels):
            beyond = np.abs(errors(level, theta)) - slacks[place]
            largest[place] = beyond[held[place]].max(initial=largest[place])
    # Noise falls at least with the root of the time. What does not is misfit, which has its margin.
    noise = np.minimum(
        fit.deviations, fit.deviations[0] / np.sqrt(LONGER ** np.arange(len(largest)))
    )
    least = np.maximum(
        margins.DEVIATIONS_FOR_HOURS * noise, margins.LEAST_OF_THE_LEFT * fit.sizes[-1]
    )
    return np.asarray(np.maximum(margins.OVER_MISFIT * largest, least))
