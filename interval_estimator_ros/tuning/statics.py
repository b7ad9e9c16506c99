"""Tells friction, a dead zone, a limit and a weak direction apart, and from none of them.

They all bend the line from a held input to the settled output, so each can pass for another. They
are therefore fitted on the same samples, alone and together, and compared at once.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..signals.quaternions import ANGLES
from . import outliers
from .bounds import rounded_up
from .curve import Shape, best_shape
from .model import LEAST_SAMPLES, runs, usable
from .seed import chance
from .simulation import Simulation, compared, forced
from .study import Study
from .suspects import is_decisive

# Friction can be told only from at least this share of the outputs, which are clearly not zero.
_LEAST_MOVING = 0.3
# An input is centred if it is further from zero than from its centre, by this share of its range.
_OFF_CENTRE = 0.5


def with_statics(study: Study) -> Study | None:
    """Adopt the friction and the curves that explain the data far better than the plain inputs."""
    accounts = _accounts(study)
    top = min(accounts, key=lambda each: _cost(*each))
    # The simplest account that the best does not clearly beat, and of two such the better.
    standing = [
        e
        for e in accounts
        if not is_decisive(top[1], e[1], _features(top[0]) - _features(e[0]) or 1)
    ]
    best, fit = min(standing, key=lambda each: (_features(each[0]), _cost(*each)))
    # What has been adopted stays while it pays its way, or a near tie would go back and forth.
    kept = (
        e
        for e in standing
        if _same_kind(e[0], study, exactly=False) and _cost(*e) < _cost(best, fit)
    )
    best, fit = next(kept, (best, fit)) if study.adds_friction else (best, fit)
    if not (best.adds_friction or best.named.friction_input):
        # Without friction the standstills count too, and they show where a dead zone ends.
        plain = replace(best, shapes={}, standstill=0.0)
        base_fit = plain.quick_fit(study.fit)
        moving = replace(best, standstill=0.0)
        found = _with_best_shapes(plain, base_fit), (moving, moving.quick_fit(fit))
        best, fit = found[is_decisive(found[1][1], found[0][1])]
        best = best if is_decisive(fit, base_fit, _features(best)) else plain
    best = _centred(best, study.fit)
    if _same_kind(best, study) and best.quick_fit(study.fit).improvement(study.fit) < fit.price:
        return None
    return None if best.standstill and _is_the_controller(best) else best


def _is_the_controller(study: Study) -> bool:
    """A setpoint often steps while the machine stands still, which leaves only feedback to fit.

    That fit is the controller's inverse. Across the standstills it is worse than no model.
    """
    fit, whole = study.fit, runs(replace(study, standstill=0.0).samples)
    moves = whole.high_passed()
    errors = moves.y - forced(moves.u, fit.structure, fit.theta)
    return bool(np.nanvar(errors) > np.nanvar(moves.y))


def static_rivals(study: Study, suspects: Sequence[Simulation]) -> list[Simulation]:
    """Return the accounts that fit as well as the one that was adopted, or better."""
    accounts = _accounts(study)
    best = min(accounts, key=lambda each: each[1].variance)
    _, own = next((e for e in accounts if _same_kind(e[0], study, exactly=False)), best)

    def is_sound(account: Study, fit: Simulation) -> bool:
        """A curve can follow misfit of another cause, and a limit can follow any that is large."""
        if fit.leaves_noise or not account.shapes:
            return True
        limited = any(np.isfinite(each.limits).any() for each in account.shapes.values())
        return not limited and all(fit.variance < each.variance for each in suspects)

    fits = [fit for account, fit in accounts if fit.settles and is_sound(account, fit)]
    return [fit for fit in fits if own.improvement(fit) < chance(own.independent)]


@lru_cache(maxsize=1)
def _accounts(study: Study) -> list[tuple[Study, Simulation]]:
    """Return the fits of the plain inputs, with curves, with friction, and with both.

    All are on the same samples: those where the machine clearly moves, if there are enough.
    """
    like = study.fit
    band = rounded_up(outliers.standstill_band(study.plain, like.errors), 2)
    plain = replace(study, shapes={}, adds_friction=False, standstill=band)
    count = len(compared(plain.samples, like.skip + like.structure.na))
    moving = min(count, usable(plain.samples)) >= max(
        _LEAST_MOVING * usable(study.plain), 2 * LEAST_SAMPLES
    )
    if not moving:
        plain = replace(plain, standstill=0.0)
    y, found = plain.samples.y, []
    both_ways = moving and (y > 0).any() and (y < 0).any()
    for friction in (False, True)[: 1 + (both_ways and not study.named.friction_input)]:
        start = replace(plain, adds_friction=friction)
        fit = start.quick_fit(like)
        for each, its_fit in (start, fit), _with_best_shapes(start, fit):
            if not friction or its_fit.gains[-1] < 0:
                found.append((each, its_fit))
    return found


def _with_best_shapes(study: Study, fit: Simulation) -> tuple[Study, Simulation]:
    """`fit` is that of the study, which has no shapes yet."""
    for index in reversed(range(len(study.named.inputs))):
        if study.functions(index) <= {*ANGLES, "unwrap", "rate"}:
            u = fit.samples.u[index]
            # The curve is found around the fit's poles, which the first curve corrects.
            for _ in range(2):
                if not (shape := best_shape(fit, index, u, sided=not index)).size:
                    break
                other = study.shaped(index, shape)
                if (better := other.quick_fit(fit)).variance >= fit.variance:
                    break
                study, fit = other, better
                if shape.sided:  # the fit then has another input
                    break
    return study, fit


def _centred(study: Study, like: Simulation) -> Study:
    """Take the first input from where it leaves the machine at rest, if that is far from zero."""
    shape, u = study.shapes.get(0, Shape()), study.plain.u[0]
    low, high = float(np.nanmin(u)), float(np.nanmax(u))
    if any(shape.zone) or shape.sided or low <= 0.0 <= high or study.functions(0):
        return study
    fit = study.quick_fit(like)
    centre = -fit.theta[-1] / fit.pushes[0] if fit.pushes[0] else 0.0
    distance = max(low - centre, centre - high, 0.0)
    if (
        high == low
        or distance + _OFF_CENTRE * (high - low) > min(abs(low), abs(high))
        or distance > high - low
    ):
        return study
    return study.shaped(0, shape._replace(zone=(centre, centre)))


def _features(study: Study) -> int:
    shapes = study.shapes.values()
    bends = sum(np.isfinite(e.limits).any() + (e.zone[0] < e.zone[1]) * 1 + e.sided for e in shapes)
    return int(bends + study.adds_friction)


def _cost(study: Study, fit: Simulation) -> float:
    size = sum(each.size for each in study.shapes.values()) + study.adds_friction
    return math.log(fit.variance) + fit.price * size


def _same_kind(one: Study, other: Study, exactly: bool = True) -> bool:
    def kind(study: Study) -> object:
        sizes = {i: (s.size, s.sided) for i, s in study.shapes.items() if s.size}
        return sizes, study.adds_friction, exactly and (bool(study.standstill), bool(study.shapes))

    return kind(one) == kind(other)
