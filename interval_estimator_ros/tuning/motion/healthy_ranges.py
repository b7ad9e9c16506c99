"""The healthy ranges: narrow for what belongs to the machine, and wide for its job."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ...model.interval import rounded, rounded_down, rounded_up
from ...model.ranges import Range
from ...settings.definitions import Settings
from ...settings.models import MOTOR
from .. import margins
from .bounds import feasible_ranges
from .weighted_fit import MotionFit

# A motor's kv is about zero if its term is less than this share of the command.
_DAMPED = 0.25


def with_healthy_ranges(settings: Settings, fits: Sequence[MotionFit]) -> Settings:
    """Return the settings with a range for each parameter, which covers every recording."""
    names, directions = settings.parameter_names, np.eye(len(settings.parameter_names))
    if settings.model_type == MOTOR:
        ends = _hull([_of_motor(e, _vagueness(settings, e, directions)) for e in fits])
        return replace(settings, expect=tuple(zip(names, ends, strict=True)))
    # Far from zero, c0 and load move together. So the load's range is for the usual output.
    center = float(rounded(np.mean([each.levels[0].rows.values[:, 0].mean() for each in fits]), 3))
    directions[-1, 0] = center
    each = [
        _of_servo(settings, e, directions @ e.theta, _vagueness(settings, e, directions))
        for e in fits
    ]
    *ends, lag = _hull(each)
    lower, upper = zip(*ends, strict=True)
    return replace(
        settings,
        expect=(("lag", lag),),
        health_lower=lower,
        health_upper=upper,
        health_center=center,
    )


def _hull(each: Sequence[Array]) -> list[Range]:
    lower, upper = np.min(each, axis=(0, 2)), np.max(each, axis=(0, 2))
    return list(zip(map(rounded_down, lower), map(rounded_up, upper), strict=True))


def _vagueness(settings: Settings, fit: MotionFit, directions: Array) -> Array:
    halves = np.ptp(feasible_ranges(settings, fit, directions), axis=1) / 2
    return np.asarray(
        margins.SHARE_OF_INTERVAL
        * np.minimum(halves, np.subtract(settings.prior_upper, settings.prior_lower) / 2)
    )


def _around(theta: Array, rooms: Array) -> Array:
    return np.asarray(theta[:, None] + np.outer(rooms, [-1, 1]))


def _of_servo(settings: Settings, fit: MotionFit, theta: Array, vague: Array) -> Array:
    """The tracking error is on the left, so these are shares of that. The last is for the lag."""
    period = settings.average_time / fit.levels[0].window.length
    lag = theta[1] / (1 + theta[0]) + sum(settings.delay) / 2
    rooms = margins.ROOM_FOR_OTHERS * theta
    rooms[1] = margins.ROOM_FOR_MACHINE * lag
    rooms = np.hypot(rooms, vague)
    ends = _around(np.append(theta, lag), np.append(rooms, rooms[1] / (1 + theta[0])))
    ends[-1, 1] += period / 2  # as in the lag's interval
    return ends


def _of_motor(fit: MotionFit, vague: Array) -> Array:
    (ka, kv, ks, load, *gravity), (_, speed, *_, command) = fit.theta, fit.sizes
    ends = _around(fit.theta, np.hypot(margins.ROOM_FOR_MACHINE * fit.theta, vague))
    if abs(kv) * speed < _DAMPED * command:  # then ka is the machine's own
        ends[1] = kv + np.array([-1, 1]) * max(
            abs(kv), vague[1], margins.ROOM_FOR_DRAG * command / speed
        )
    else:
        inertias = np.multiply(margins.INERTIAS, ka), ka + 2 * vague[0] * np.array([-1, 1])
        ends[0] = np.min(inertias), np.max(inertias)
    forward = fit.equation.sign(fit.theta, fit.sizes)
    frictions = (
        -margins.ROOM_FOR_DRAG * command * forward,
        margins.MOST_FRICTION * command * forward,
    )
    ends[2] = min(*frictions, 2 * ks), max(*frictions, 2 * ks)
    ends[3] = load + np.array([-1, 1]) * margins.MOST_LOAD * command
    if gravity:
        room = margins.ROOM_FOR_OTHERS * np.linalg.norm(gravity) + margins.ROOM_FOR_DRAG * command
        ends[4:] = _around(fit.theta[4:], np.hypot(room, np.minimum(vague[4:], room)))
    return ends
