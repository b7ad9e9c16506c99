"""Chooses the settings under `average`: the time that tells most, and a bound that lasts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..logs.progress import progress
from ..model import ranges
from .averaged_errors import (
    MARGIN_FOR_MISFIT,
    MARGIN_FOR_NOISE,
    AveragedRows,
    bound_for_hours,
    hides_misfit,
    misfit_size,
)
from .bounds import MARGIN, rounded_up
from .model import Model, with_simulation
from .outliers import deviation, off_the_median, spread
from .sample_arrays import ROUNDING, SampleArrays
from .study import Rival
from .symptoms import is_ramp

# Times from this share of the samples, which leaves a few independent averages, are halved down to
# one sample, or until the gain's interval is this many times wider than the best.
_LONGEST, _PAST_THE_BEST = 1 / 16, 3.0
# Longer averages would hide a model's misfit, and so make the intervals narrow and wrong. So with
# misfit the time is at most this many times the plant's lag and delay.
_LONGEST_WITH_MISFIT = 2.0
# Half a day, well within what average.time allows.
_MAX_SECONDS = 43_200
# A shorter time finds a fault sooner, so it wins unless its intervals are this much wider.
_WORTH_WAITING = 1.1
# A healthy machine's gain is not taken to differ by more than this share, whatever the misfit.
_MOST_OFF = 0.05
# Over the least bound that leaves a rival's gain or lag possible. A quicker rival needs more, since
# whatever it still leaves out has slowed it down too.
_MARGIN_FOR_RIVALS, _MARGIN_FOR_QUICKER = 1.25, 1.45
# A gain that is known to this share is not worth a longer time, which blurs dynamics and faults.
_NARROW_ENOUGH = 0.008
# Dynamics count in the choice of the time only if they are known to within this share.
_VAGUE_DYNAMICS = 1.0
# An output is a spike beyond this many standard deviations of the noise, and beyond all but this
# share of the outputs.
_SPIKE_DEVIATIONS, _SPIKE_SHARE = 5.0, 0.01


class Average(NamedTuple):
    """The settings, and about what they give."""

    model: Model
    """Its samples lack the outputs that `spike` takes out."""
    time: int
    """In samples."""
    bound: float
    spike: float
    misfit: bool
    """Whether the errors are more than a sensor's noise."""
    gain: tuple[float, float]
    """About the interval of the first gain."""
    score: float
    """Its relative width, weighed with that of the time constant or the natural frequency."""

    @property
    def gain_doubt(self) -> float:
        """Half the width of the gain's interval, as a share of its middle."""
        return ranges.doubt(self.gain)


def best_average(model: Model) -> Average | None:
    """Return the settings that give the narrowest sound intervals, or None with no steady state."""
    if not model.simulation or model.slowest == math.inf or model.denominator <= ROUNDING:
        return None
    y, fit = model.samples.y, model.simulation
    spike = _spike_size(model.samples, y - fit.errors)
    model = replace(model, samples=model.samples.without(off_the_median(y) > spike))
    longest = min(math.ceil(_LONGEST * model.rows.sum()), int(_MAX_SECONDS / model.samples.period))
    # A ramp shows no misfit, since it shows no dynamics.
    if model.leaves_noise and not is_ramp(fit.samples.u[0]):
        found = _best_up_to(model, longest, spike, misfit=False)
        if model.exact or not (found and hides_misfit(model, found.time)):
            return found
    return _best_up_to(model, min(longest, math.ceil(_LONGEST_WITH_MISFIT * fit.pace)), spike, True)


def allowing(average: Average, rivals: Sequence[Rival]) -> Average:
    """Return the settings with a bound under which each rival's gain and lag are possible too."""
    model = average.model
    rows = AveragedRows.of(model, average.time)
    assert rows
    feasible, share = rows.feasible(average.bound), 0.0
    gain, lag = _directions(model)
    for rival in rivals:
        changes = [(gain, rival.gain, _MARGIN_FOR_RIVALS)]
        if model.structure.na == 1 and rival.lag > 0:
            margin = _MARGIN_FOR_QUICKER if rival.lag < model.slowest else _MARGIN_FOR_RIVALS
            changes.append((lag, -1 / math.expm1(1 / rival.lag), margin))
        for direction, value, margin in changes:
            change = value - float(model.theta @ direction) / model.denominator
            share = max(share, margin * feasible.share_for(direction, change))
    own = float(model.theta @ gain) / model.denominator
    if average.misfit:
        # A misfit of some share of the output may be that share of the gain in the next run.
        off = own * min(MARGIN_FOR_MISFIT * misfit_size(model) / spread(model.samples.y), _MOST_OFF)
        share = max(share, *(feasible.share_for(gain, side * off) for side in (-1, 1)))
    if share <= 1:
        return average
    bound = rounded_up(share * average.bound, 3)
    low, high = rows.feasible(bound).ends(gain)
    return average._replace(bound=bound, gain=(own + low, own + high))


def physical_ranges(average: Average, directions: Array) -> list[tuple[float, float]]:
    """Return the range of each direction' theta / (1 + sum(a)) that the averaged rows allow."""
    model = average.model
    rows = AveragedRows.of(model, average.time)
    assert rows
    feasible, fitted = rows.feasible(average.bound), directions @ model.theta / model.denominator
    ends = map(feasible.ends, directions)
    return [(own + low, own + high) for own, (low, high) in zip(fitted, ends, strict=True)]


def on_its_own(average: Average, part: Array) -> Average | None:
    """Return what the samples marked in `part` give, with a fit and a bound of their own."""
    model = average.model
    samples = model.samples.cut(~part)
    if samples.complete(model.structure.na, model.structure.lags).sum() <= 4 * model.structure.size:
        return None
    own = model.refitted(samples)
    own = own if own.simulation else replace(with_simulation(own), exact=True)
    return (
        _at(own, average.time, average.spike, average.misfit)
        if own.denominator > ROUNDING
        else None
    )


def _best_up_to(model: Model, longest: int, spike: float, misfit: bool) -> Average | None:
    tried: list[Average] = []
    for halvings in progress(range(longest.bit_length()), "bounding"):
        tried += filter(None, [_at(model, longest >> halvings, spike, misfit)])
        doubts = [min(max(each.gain_doubt, _NARROW_ENOUGH), 1.0) for each in tried]
        if doubts and doubts[-1] > _PAST_THE_BEST * min(doubts):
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
    margin = MARGIN_FOR_MISFIT if misfit else MARGIN_FOR_NOISE
    least = bound_for_hours(model, time, rows.deviation, misfit)
    bound = rounded_up(max(margin * float(rows.sizes.max()), least), 3)
    feasible, na = rows.feasible(bound), model.structure.na
    gain, lag = _directions(model)
    value = float(model.theta @ gain) / model.denominator
    low, high = feasible.ends(gain)
    doubt = (high - low) / 2 / abs(value) if value else math.inf
    dynamics = _VAGUE_DYNAMICS
    if na and doubt < 1 and model.theta @ lag:
        # Divided by 1 + sum(a), the last a is about (time constant / period) ** na.
        dynamics = feasible.radius(lag) * model.denominator / abs(float(model.theta @ lag)) / na
    # With several poles no time pins the dynamics down as well, so they count for less.
    score = max(doubt, _NARROW_ENOUGH) * min(dynamics, _VAGUE_DYNAMICS) ** (1 / max(na, 1))
    ends = (value + low, value + high)
    return Average(model, time, bound, spike, misfit, ends, score) if score < math.inf else None


def _directions(model: Model) -> tuple[Array, Array]:
    """Return what picks the first gain and the last a out of theta / (1 + sum(a))."""
    structure = model.structure
    gain, lag = np.zeros((2, structure.size))
    gain[structure.input_parts[0]], lag[max(structure.na - 1, 0) : structure.na] = 1.0, 1.0
    return gain, lag


def _spike_size(samples: SampleArrays, simulated: Array) -> float:
    """Return a size that neither noise, nor a sensor's step, nor the plant's own peaks reach."""
    y = samples.y
    sizes = (
        _SPIKE_DEVIATIONS * deviation(y - simulated),
        float(np.quantile(off_the_median(y), 1 - _SPIKE_SHARE)),
        MARGIN * samples.resolution,
        MARGIN * float(off_the_median(simulated).max()),
    )
    return rounded_up(max(sizes), 2)
