"""Chooses the settings under `average`: the time that tells most, and a bound that lasts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...logs.progress import progress
from ...model import ranges
from ...model.interval import rounded_up
from ...model.spikes import distance_from_median
from .. import margins
from ..fit.model import Model, with_fit
from ..fit.spikes import spread
from ..fit.statistics import noise_deviation
from ..read.sample_arrays import ROUNDING, SampleArrays
from ..search.candidates import Candidate
from .averaged_errors import AveragedRows, bound_for_hours, hides_misfit, misfit_size

# Times from this share of the samples, which leaves a few independent averages, are halved down to
# one sample, or until the gain's interval is this many times wider than the best.
_LONGEST, _PAST_THE_BEST = 1 / 16, 3.0
# Longer averages would hide a model's misfit, and so make the intervals narrow and wrong. So with
# misfit the time is at most this many times the plant's response time.
_LONGEST_WITH_MISFIT = 2.0
# Half a day, well within what average.time allows.
_MAX_SECONDS = 43_200
# A shorter time finds a fault sooner, so it wins unless its intervals are this much wider.
_WORTH_WAITING = 1.1
# A gain that is known to this share is not worth a longer time, which blurs dynamics and faults.
_NARROW_ENOUGH = 0.008
# Dynamics count in the choice of the time only if they are known to within this share.
_VAGUE_DYNAMICS = 1.0


class Average(NamedTuple):
    """The settings, and about what they give."""

    model: Model
    """Its samples lack the outputs that `spike` takes out."""
    time: int
    """In samples."""
    rows: AveragedRows
    bound: float
    spike: float
    misfit: bool
    """Whether the errors are more than a sensor's noise."""
    gain: tuple[float, float]
    """About the interval of the first gain."""
    score: float
    """Its relative width, weighed with that of the time constant or the natural frequency."""

    @property
    def gain_uncertainty(self) -> float:
        """Half the width of the gain's interval, as a share of its middle."""
        return ranges.uncertainty(self.gain)

    def ranges(self, directions: Array) -> Array:
        """Return the range that the rows allow along each direction, of theta / (1 + sum(a))."""
        own = directions @ self.model.theta / self.model.denominator
        return np.asarray(own[:, None] + self.rows.feasible(self.bound).ranges(directions))


def best_average(model: Model, is_ramp: bool, time: int = 0) -> Average | None:
    """Return the settings that give the narrowest sound intervals, or None with no steady state.

    A `time` that is given is the only one to be tried.
    """
    if not model.fit or model.slowest == math.inf or model.denominator <= ROUNDING:
        return None
    y, fit = model.samples.y, model.fit
    spike = _spike_size(model.samples, y - fit.errors)
    model = replace(model, samples=model.samples.without(distance_from_median(y) > spike))
    longest = min(math.ceil(_LONGEST * model.rows.sum()), int(_MAX_SECONDS / model.samples.period))

    def best(most: int, misfit: bool) -> Average | None:
        return _at(model, time, spike, misfit) if time else _best_up_to(model, most, spike, misfit)

    # A ramp shows no misfit, since it shows no dynamics.
    if model.leaves_noise and not is_ramp:
        found = best(longest, misfit=False)
        if model.exact or not (found and hides_misfit(model, found.time)):
            return found
    longest = min(longest, math.ceil(_LONGEST_WITH_MISFIT * fit.response_time))
    return best(longest, misfit=True)


def allowing(average: Average, candidates: Sequence[Candidate]) -> Average:
    """Return the settings with a bound under which each candidate is possible too."""
    model, (gain, last_a) = average.model, _directions(average.model)
    own = float(model.theta @ gain) / model.denominator
    values = [(gain, each.gain, margins.OVER_CANDIDATE) for each in candidates]
    for _, time in candidates if model.structure.na == 1 else ():
        if time > 0:
            quicker = time < model.slowest
            margin = margins.OVER_QUICKER_CANDIDATE if quicker else margins.OVER_CANDIDATE
            values.append((last_a, -1 / math.expm1(1 / time), margin))
    if average.misfit:
        off = margins.OVER_MISFIT * misfit_size(model) / spread(model.samples.y)
        off = min(off, margins.MOST_GAIN_FROM_MISFIT)
        values += [(gain, own * (1 + side * off), 1.0) for side in (-1, 1)]
    feasible, share = average.rows.feasible(average.bound), 0.0
    for direction, value, margin in values:
        change = value - float(model.theta @ direction) / model.denominator
        share = max(share, margin * feasible.share_for(direction, change))
    if share <= 1:
        return average
    wider = average._replace(bound=rounded_up(share * average.bound))
    low, high = wider.ranges(gain[None])[0].tolist()
    return wider._replace(gain=(low, high))


def on_its_own(average: Average, part: Array) -> Average | None:
    """Return what the samples marked in `part` give, with a fit and a bound of their own."""
    model = average.model
    samples = model.samples.cut(~part)
    if samples.complete(model.structure.na, model.structure.lags).sum() <= 4 * model.structure.size:
        return None
    own = model.refitted(samples)
    own = own if own.fit else replace(with_fit(own), exact=True)
    return (
        _at(own, average.time, average.spike, average.misfit)
        if own.denominator > ROUNDING
        else None
    )


def _best_up_to(model: Model, longest: int, spike: float, misfit: bool) -> Average | None:
    tried: list[Average] = []
    for halvings in progress(range(longest.bit_length()), "bounding"):
        tried += filter(None, [_at(model, longest >> halvings, spike, misfit)])
        widths = [min(max(each.gain_uncertainty, _NARROW_ENOUGH), 1.0) for each in tried]
        if widths and widths[-1] > _PAST_THE_BEST * min(widths):
            break
    if not tried:
        return None
    times = [each.time for each in tried]
    best = min(tried, key=lambda each: each.score).time
    between = {round(best * factor) for factor in (0.5**0.5, 2**0.5)} - set(times)
    tried += filter(None, (_at(model, each, spike, misfit) for each in between if each < times[0]))
    least = min(each.score for each in tried)
    good = (each for each in tried if each.score <= _WORTH_WAITING * least)
    return min(good, key=lambda each: each.time)


def _at(model: Model, time: int, spike: float, misfit: bool) -> Average | None:
    rows = AveragedRows.of(model, time)
    if not rows:
        return None
    margin = margins.OVER_MISFIT if misfit else margins.OVER_AVERAGED_NOISE
    least = bound_for_hours(model, time, rows.deviation, misfit)
    bound = rounded_up(max(margin * float(rows.sizes.max()), least))
    feasible, na = rows.feasible(bound), model.structure.na
    gain, last_a = _directions(model)
    value = float(model.theta @ gain) / model.denominator
    (low, high), of_last_a = feasible.ranges(np.array([gain, last_a])).tolist()
    width = (high - low) / 2 / abs(value) if value else math.inf
    dynamics = _VAGUE_DYNAMICS
    if na and width < 1 and model.theta @ last_a:
        # Divided by 1 + sum(a), the last a is about (time constant / period) ** na.
        dynamics = (
            (of_last_a[1] - of_last_a[0])
            / 2
            * model.denominator
            / abs(float(model.theta @ last_a))
            / na
        )
    # With several poles no time pins the dynamics down as well, so they count for less.
    score = max(width, _NARROW_ENOUGH) * min(dynamics, _VAGUE_DYNAMICS) ** (1 / max(na, 1))
    found = Average(model, time, rows, bound, spike, misfit, (value + low, value + high), score)
    return found if score < math.inf else None


def _directions(model: Model) -> tuple[Array, Array]:
    """Return what picks the first gain and the last a out of theta / (1 + sum(a))."""
    structure = model.structure
    gain, last_a = np.zeros((2, structure.size))
    gain[structure.input_parts[0]], last_a[max(structure.na - 1, 0) : structure.na] = 1.0, 1.0
    return gain, last_a


def _spike_size(samples: SampleArrays, simulated: Array) -> float:
    """Return a size that neither noise, nor a sensor's step, nor the plant's own peaks reach."""
    y = samples.y
    sizes = (
        margins.SPIKE_DEVIATIONS * noise_deviation(y - simulated),
        float(np.quantile(distance_from_median(y), 1 - margins.SPIKE_SHARE)),
        margins.OVER_MISFIT * samples.resolution,
        margins.OVER_MISFIT * float(distance_from_median(simulated).max()),
    )
    return rounded_up(max(sizes), 2)
