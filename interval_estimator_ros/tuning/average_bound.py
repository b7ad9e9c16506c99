"""Chooses the settings under `average`: the time that tells most, and a bound that lasts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.averaged_signals import longest_bridge
from ..model.averaging import averaged_rows
from ..model.spikes import WINDOW
from .bounds import MARGIN, beyond, rounded_up
from .fit import Feasible
from .model_choice import Model, kurtosis
from .sample_arrays import ROUNDING, SampleArrays

# Times from this share of the samples, which leaves a few independent averages, are halved down to
# one sample, or until the gain's interval is this many times wider than the best.
_LONGEST, _PAST_THE_BEST = 1 / 16, 3.0
# Half a day, well within what average.time allows.
_MAX_SECONDS = 43_200
# A shorter time finds a fault sooner, so it wins unless its intervals are this much wider.
_WORTH_WAITING = 1.1
# Averaged noise is about normal, and an hour of it stays within this many standard deviations. Then
# the recording's own largest error needs less of a margin.
_DEVIATIONS, _MARGIN_FOR_NOISE = 5.2, 1.25
# Heavy tails need this many more for each unit of kurtosis above the normal 3, up to this many.
_FOR_KURTOSIS, _FOR_TAILS = 0.75, 1.4
# Two estimates of that deviation agree if they are within this factor.
_AGREE = 1.25
# A model's misfit depends on the manoeuvre, so allow at least this share of the output's spread.
_LEAST_MISFIT = 0.02
# A stand-in's dynamics count in the choice only if they are known to within this share.
_VAGUE_DYNAMICS = 0.25
# An output is a spike beyond this many standard deviations of the noise, and beyond all but this
# share of the outputs.
_SPIKE_DEVIATIONS, _SPIKE_SHARE = 5.0, 0.01
_MEDIAN_TO_DEVIATION = 1.4826
# An impulse has left the filter after this many times its time.
_SETTLED = 30


class Average(NamedTuple):
    """The settings, and about what they give."""

    model: Model
    """Its samples lack the outputs that `spike` takes out."""
    time: int
    """In samples."""
    bound: float
    spike: float
    gain_doubt: float
    """Half the width of the first gain's interval, as a share of the gain."""
    score: float
    """The same, weighed with that share for the time constant or the natural frequency."""


def best_average(model: Model) -> Average | None:
    """Return the settings that give the narrowest intervals, or None with no steady state."""
    if not model.simulation or model.slowest == math.inf or model.denominator <= ROUNDING:
        return None
    y = model.samples.y
    spike = _spike_size(model.samples, y - model.simulation.errors)
    model = replace(model, samples=model.samples.without(_off_the_median(y) > spike))
    tried: list[Average] = []
    time = min(math.ceil(_LONGEST * model.rows.sum()), int(_MAX_SECONDS / model.samples.period))
    while time:
        tried += filter(None, [_at(model, time, spike)])
        doubts = [min(each.gain_doubt, 1.0) for each in tried]
        time = 0 if doubts and doubts[-1] > _PAST_THE_BEST * min(doubts) else time // 2
    if not tried:
        return None
    times = [each.time for each in tried]
    best = min(tried, key=lambda each: each.score).time
    between = {round(best * factor) for factor in (0.5**0.5, 2**0.5)} - set(times)
    tried += filter(None, (_at(model, each, spike) for each in between if each < times[0]))
    least = min(each.score for each in tried)
    good = (each for each in tried if each.score <= _WORTH_WAITING * least)
    return min(good, key=lambda each: each.time)


def _at(model: Model, time: int, spike: float) -> Average | None:
    structure = model.structure
    parts = list(_averaged_runs(model, time))
    if sum(len(factors) for _, factors in parts) <= 2 * structure.size:
        return None
    rows, factors = (np.concatenate(each) for each in zip(*parts, strict=True))
    x, errors, allowances = rows[:, :-2], rows[:, -2], np.abs(rows[:, -1])
    worst = float((beyond(errors, allowances) / factors).max())
    margin = _MARGIN_FOR_NOISE if model.leaves_noise else MARGIN
    bound = rounded_up(max(margin * worst, _least_bound(model, time, errors, factors)), 3)
    feasible = Feasible(x, errors, bound * factors + allowances)

    def doubt(part: slice) -> float:
        direction = np.zeros(structure.size)
        direction[part] = 1.0
        value = abs(float(model.theta @ direction)) / model.denominator
        return feasible.radius(direction) / value if value else math.inf

    gain, na = doubt(structure.input_parts[0]), structure.na
    # Divided by 1 + sum(a), the last a is about (time constant / period) ** na.
    vague = 1.0 if model.leaves_noise else _VAGUE_DYNAMICS
    dynamics = doubt(slice(na - 1, na)) / na if na and gain < vague else vague
    # With several poles no time pins the dynamics down as well, so they count for less.
    score = gain * min(dynamics, vague) ** (1 / max(na, 1))
    return Average(model, time, bound, spike, gain, score) if score < math.inf else None


def _averaged_runs(model: Model, time: int) -> Iterator[tuple[Array, Array]]:
    """Yield each unbroken run's averaged rows, as regressor, error and allowance, and factors."""
    model = replace(model, samples=model.samples.bridged(longest_bridge(time), outputs=True))
    na, errors = model.structure.na, np.array([model.residuals, model.allowances])
    rows = np.column_stack([model.x, errors.T / model.denominator])
    rows[:, :na] += model.samples.y[:, None]
    edges = np.flatnonzero(np.diff(model.rows, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        if end - start > na * time:
            yield averaged_rows(rows[start:end], na, time)


def _least_bound(model: Model, time: int, errors: Array, factors: Array) -> float:
    """Return what hours of data will need, even if this recording did not."""
    assert model.simulation
    # The rows right after the filter's start are noisier, and have wider bounds to match.
    deviation = math.sqrt(float(np.average((errors / factors) ** 2, weights=factors**-4.0)))
    y, simulation_errors = model.samples.y, model.simulation.errors
    echo, noise = _echo(model, time), np.where(np.isnan(y), np.nan, simulation_errors)
    if not model.exact:
        # Only the part that changes from sample to sample is sure to be noise.
        white = math.sqrt(_mean_square(np.diff(noise)) / 2) * float(np.linalg.norm(echo))
        if not model.leaves_noise:
            deviation = min(deviation, white)
        elif 1 / _AGREE < deviation / (white or math.inf) < _AGREE:
            deviation = white  # which rests on far more independent values
    deviations = _DEVIATIONS
    if model.leaves_noise:
        deviations += min(_FOR_KURTOSIS * max(kurtosis(noise) - 3, 0), _FOR_TAILS)
        # A lost output is bridged, which cuts a corner.
        corner = np.nan_to_num(np.abs(np.diff(y - simulation_errors, 2))).max() / 2
        floor = MARGIN * corner * float(np.abs(echo).max())
    else:
        floor = _LEAST_MISFIT * float(np.nanstd(y))
    return max(deviations * deviation, floor, model.samples.rounding)


def _echo(model: Model, time: int) -> Array:
    """Return the averaged error that an error of one in a single output causes."""
    from scipy.signal import lfilter

    na, pole = model.structure.na, math.exp(-1 / time)
    echo = np.r_[1.0, model.theta[:na], np.zeros(math.ceil(_SETTLED * time))] / model.denominator
    for _ in range(na + 1):
        echo = lfilter([1 - pole], [1.0, -pole], echo)
    return np.asarray(echo)


def _mean_square(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known @ known) / max(len(known), 1)


def _spike_size(samples: SampleArrays, simulated: Array) -> float:
    """Return a size that neither noise, nor a sensor's step, nor the plant's own peaks reach."""
    y = samples.y
    changes = np.abs(np.diff((y - simulated)[np.isfinite(simulated)]))
    deviation = _MEDIAN_TO_DEVIATION * float(np.median(changes)) / math.sqrt(2)
    sizes = (
        _SPIKE_DEVIATIONS * deviation,
        float(np.quantile(_off_the_median(y), 1 - _SPIKE_SHARE)),
        MARGIN * samples.resolution,
        MARGIN * float(_off_the_median(simulated).max()),
    )
    return rounded_up(max(sizes), 2)


def _off_the_median(y: Array) -> Array:
    from scipy.ndimage import median_filter

    known, sizes = np.isfinite(y), np.zeros(len(y))
    sizes[known] = np.abs(y[known] - median_filter(y[known], WINDOW, mode="mirror"))
    return sizes
