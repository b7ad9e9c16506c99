"""Recognizes signals that no linear model of a settling plant can describe as they are."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .model import Model, best_model, predictor
from .regression import least_squares
from .sample_arrays import START, SampleArrays
from .search import Groups

# Angles in radians and in degrees, and counters of 8 to 32 bits.
_SPANS = (math.tau, 360.0, *(2.0**bits for bits in range(8, 33)))
# Logs round their values, so pi may be written as 3.142.
_SPAN_SLACK = 1.002
# Unwrapping must leave at most this share of the error of a quick fit, and spare an input only if
# that costs less than this factor.
_UNWRAPPED_ERROR, _SAME_ERROR = 0.5, 1.05
_QUICK_POLES, _QUICK_LAGS = 2, 4
# A plant integrates if the time constant that its rate shows is longer than the recording. Beside a
# misfit, this many may fit in by chance. The rate's b must not cancel to under this share of them.
_PULL_BY_CHANCE, _UNCANCELLED = 2.0, 0.2
# A fit that explains less than this share of the output has not found the machine.
_LOST = 0.5
# A ramp has no step of this share of its range, and this correlation with time.
_STEP, _STRAIGHT = 0.05, 0.99
# A controller looks back this many samples at most. With fewer rows for each, anything fits.
_CONTROLLER_LAGS, _ROWS_PER_TERM = 6, 3
# The output determines an input if it leaves under this share of the input's spread, and under
# this share of what the input's own past cannot foresee.
_LEFT_OF_INPUT, _LEFT_OF_NEWS = 0.3, 0.5
# An input whose own past foresees all but this share of it has no news to explain, and one
# that is this unforeseeable is white noise, added on purpose.
_NO_NEWS, _WHITE = 1e-3, 0.95
# No sensor gives away all but this share of an input's news.
_NO_NOISE = 0.05
# A value is stale if it stands still between two moves, the same way, of this many of the
# sensor's steps. It takes this share of such values, and this many, to say so.
_CLEAR_MOVE, _STALE_SHARE, _STALE_COUNT = 3.0, 0.1, 20


def wrapping(samples: SampleArrays, free: Sequence[bool]) -> tuple[float, Sequence[int]]:
    """Return a span, and which of the `free` signals wrap around it. The output is the last."""
    signals = [*samples.u, samples.y]
    least = _UNWRAPPED_ERROR * _quick_error(samples, signals)
    found: tuple[float, Sequence[int]] = (0.0, ())
    for span in _SPANS:
        suspects = [i for i, each in enumerate(signals) if free[i] and _may_wrap(each, span)]
        # Each alone, or all together, as a setpoint wraps with its angle.
        for chosen in [[each] for each in suspects] + [suspects] * (len(suspects) > 1):
            tried = [_unwrapped(s, span) if i in chosen else s for i, s in enumerate(signals)]
            error = _quick_error(samples, tried)
            if error < least:
                least, found = error / _SAME_ERROR, (span, chosen)
    return found


def _may_wrap(values: Array, span: float) -> bool:
    values = values[np.isfinite(values)]
    reach = _SPAN_SLACK * span
    inside = np.abs(values).max() <= reach / 2 or 0 <= values.min() <= values.max() <= reach
    return bool(inside and np.abs(np.diff(values)).max() > span / 2)


def _unwrapped(values: Array, span: float) -> Array:
    known, result = np.isfinite(values), values.copy()
    result[known] = np.unwrap(values[known], period=span)
    return result


def _quick_error(samples: SampleArrays, signals: Sequence[Array]) -> float:
    """A wrap that is left in, or one that is made up, shows as a huge error of prediction."""
    *u, y = signals
    samples, count = samples._replace(y=y, u=np.reshape(u, samples.u.shape)), len(u)
    structure = Structure(_QUICK_POLES, (_QUICK_LAGS,) * count, (1,) * count, offset=True)
    if samples.complete(structure.na, structure.lags).sum() <= 2 * structure.size:
        return math.inf
    return math.sqrt(np.nanmean(predictor(samples, structure).residuals ** 2))


def is_ramp(u: Array) -> bool:
    """Whether an input only moves one way at one pace. Then a delay is the same as an offset."""
    u = u[np.isfinite(u)]
    moving = u[np.flatnonzero(np.diff(u)).min(initial=len(u) - 1) :]
    if not np.ptp(moving) or np.abs(np.diff(moving)).max() > _STEP * np.ptp(moving):
        return False
    return bool(abs(np.corrcoef(moving, np.arange(len(moving)))[0, 1]) > _STRAIGHT)


def integrates(model: Model, groups: Groups) -> bool:
    """Whether the input drives the output's rate, and the output does not pull that rate back."""
    samples, fit, length = model.samples, model.simulation, int(model.rows.sum())
    # Two integrators are too much for the search, which then finds nothing at all.
    if not (fit and (model.is_slow or fit.explained < _LOST)):
        return False
    lost = fit.explained < _LOST
    # The simulated level is free of the sensor's noise, which the rate shares.
    level = samples.y - fit.errors
    rates = samples._replace(y=samples.y - samples.lagged(samples.y, 1))
    if lost:  # a load then makes even the rate drift
        rates, level, length = rates.high_passed(), samples.high_passed().y, int(START * length)
    rate = best_model(rates, groups)
    if not rate.simulation or ((lost or rate.is_slow) and rate.simulation.explained < _LOST):
        return False
    known = np.flatnonzero(np.isfinite(level))
    leaky = rate.simulation.with_further_input(
        np.interp(np.arange(len(samples.y)), known, level[known])
    )
    pull = abs(leaky.pushes[-1]) * length / (1 + leaky.a.sum() + 1 / length)
    # The rate of a plant that settles has b that cancel.
    b = rate.theta[rate.structure.input_parts[0]]
    lasting = abs(b.sum()) > _UNCANCELLED * np.abs(b).sum() and rate.simulation.matters(0)
    by_chance = not rate.leaves_noise and leaky.improvement(rate.simulation) < leaky.price
    return bool(lasting and pull < (_PULL_BY_CHANCE if by_chance else 1.0))


def is_feedback(samples: SampleArrays) -> bool:
    """Whether the first input is computed from the output alone, as a PID controller's would be.

    A plant that follows a smooth input also gives that input away, but does not foresee it.
    """
    u, y = samples.u[0], samples.y
    outputs = [samples.lagged(y, lag) for lag in range(_CONTROLLER_LAGS)]
    own_past = [samples.lagged(u, lag + 1) for lag in range(_CONTROLLER_LAGS)]
    integrals, next_output = [np.nancumsum(y), np.arange(len(y), dtype=float)], np.roll(y, -1)
    # A controller that is slower than the sensor acts only where the input changes.
    rows = np.isfinite(u + next_output + sum(outputs) + sum(own_past)) & (u != own_past[0])
    if rows.sum() < _ROWS_PER_TERM * (len(outputs) + len(own_past)):
        return False

    def fit(*terms: Array) -> tuple[float, Array]:
        x = np.column_stack([*terms, np.ones(len(u))])[rows]
        weights = least_squares(x, u[rows])
        return float(np.linalg.norm(u[rows] - x @ weights)), weights

    spread, news = fit()[0], fit(*own_past)[0]
    if news <= _NO_NEWS * spread:
        return False
    wanders, left = news < _WHITE * spread, fit(*outputs, *own_past)[0]
    if left < (_LEFT_OF_NEWS if wanders else _NO_NOISE) * news:
        return fit(*outputs, *integrals)[0] < _LEFT_OF_INPUT * spread
    # A log may put the input just before the output that it came from. That looks like a plant, but
    # like one with no noise that answers at once, with a negative sign, to a restless input.
    left, weights = fit(next_output, *outputs, *integrals)
    restless = wanders and 2 * rows.sum() > np.isfinite(u).sum()
    return bool(restless and left < _NO_NOISE * news and weights[0] < 0)


def stale_for(samples: SampleArrays) -> float:
    """Return for how many samples the sensor repeats each value, or 0 if it does not."""
    y = samples.y[np.isfinite(samples.y)]
    changes = np.flatnonzero(np.diff(y))
    moves, repeats = np.diff(y)[changes] / samples.resolution, np.diff(changes) - 1
    clear = np.minimum(np.abs(moves[:-1]), np.abs(moves[1:])) > _CLEAR_MOVE
    # Friction may hold a plant at zero.
    clear &= (moves[:-1] * moves[1:] > 0) & (y[changes[1:]] != 0)
    # A sensor has a pace of its own. A machine that has settled waits for the next command.
    paced = clear[:-1] & clear[1:] & (np.abs(np.diff(repeats)) <= 1)
    repeats = repeats[1:][paced]
    if np.count_nonzero(repeats) < max(_STALE_SHARE * len(repeats), _STALE_COUNT):
        return 0.0
    return 1 + float(np.mean(repeats[np.abs(repeats - np.median(repeats)) <= 1]))
