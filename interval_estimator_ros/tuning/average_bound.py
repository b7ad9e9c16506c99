"""Chooses the settings under `average`: the time that tells most, and a bound that lasts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..logs.progress import progress
from ..model import ranges
from ..model.averaged_signals import longest_bridge
from ..model.averaging import averaged_rows
from .bounds import MARGIN, beyond, rounded_up
from .model import Model, kurtosis, with_simulation
from .outliers import deviation, off_the_median, spread, stretches
from .regression import Feasible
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
# Averaged noise is about normal, and an hour of it stays within this many standard deviations. Then
# the recording's own largest error needs less of a margin.
_DEVIATIONS, _MARGIN_FOR_NOISE = 5.2, 1.25
# Months of it stay within this many times as much.
_FOR_MONTHS = 1.3
# These shares of such a bound hold for an error that lasts. Noise falls to a third over that time,
# and the ranges' room covers some more. Misfit comes in bursts, but may not average out as well.
_LASTING_NOISE, _LASTING_MISFIT = 0.25, 0.6
# Heavy tails need this many more for each unit of kurtosis above the normal 3, up to this many.
_FOR_KURTOSIS, _FOR_TAILS = 0.75, 1.4
# Two estimates of that deviation agree if they are within this factor. If the averaged errors are
# this many times larger than white noise would leave them, there is misfit under the noise.
_AGREE, _MORE_THAN_NOISE = 1.25, 1.6
# A model's misfit depends on the manoeuvre, so allow this many times the largest seen, and at least
# this share of the output's spread.
_MARGIN_FOR_MISFIT, _LEAST_MISFIT = 1.5, 0.02
# A healthy machine's gain is not taken to differ by more than this share, whatever the misfit.
_MOST_OFF = 0.05
# Over the least bound that leaves a rival's gain or lag possible. A quicker rival needs more, since
# whatever it still leaves out has slowed it down too.
_MARGIN_FOR_RIVALS, _MARGIN_FOR_QUICKER = 1.25, 1.45
# A sensor rounds if its errors' RMS is under this share of its step: rounding alone gives 0.29, and
# more noise makes it average out. So does a count of ticks, whose errors have this echo or less.
_ROUNDS, _ECHO_OF_A_COUNT = 0.45, -0.2
# A gain that is known to this share is not worth a longer time, which blurs dynamics and faults.
_NARROW_ENOUGH = 0.008
# Dynamics count in the choice of the time only if they are known to within this share.
_VAGUE_DYNAMICS = 1.0
# An output is a spike beyond this many standard deviations of the noise, and beyond all but this
# share of the outputs.
_SPIKE_DEVIATIONS, _SPIKE_SHARE = 5.0, 0.01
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
        if model.exact or not (found and _hides_misfit(model, found.time)):
            return found
    return _best_up_to(model, min(longest, math.ceil(_LONGEST_WITH_MISFIT * fit.pace)), spike, True)


def allowing(average: Average, rivals: Sequence[Rival]) -> Average:
    """Return the settings with a bound under which each rival's gain and lag are possible too."""
    model = average.model
    rows = _Rows.of(model, average.time)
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
        noise = _noise(model)
        misfit = math.sqrt(max(_mean_square(noise) - _mean_square(np.diff(noise)) / 2, 0.0))
        off = own * min(_MARGIN_FOR_MISFIT * misfit / spread(model.samples.y), _MOST_OFF)
        share = max(share, *(feasible.share_for(gain, side * off) for side in (-1, 1)))
    if share <= 1:
        return average
    bound = rounded_up(share * average.bound, 3)
    low, high = rows.feasible(bound).ends(gain)
    return average._replace(bound=bound, gain=(own + low, own + high))


def physical_ranges(average: Average, directions: Array) -> list[tuple[float, float]]:
    """Return the range of each direction' theta / (1 + sum(a)) that the averaged rows allow."""
    model = average.model
    rows = _Rows.of(model, average.time)
    assert rows
    feasible, fitted = rows.feasible(average.bound), directions @ model.theta / model.denominator
    ends = map(feasible.ends, directions)
    return [(own + low, own + high) for own, (low, high) in zip(fitted, ends, strict=True)]


class Alarm(NamedTuple):
    """The errors beyond which averages over `time` samples show a fault."""

    time: int
    bound: float
    lasting: float
    response: float
    """The largest average that the input has caused."""


def alarm_at(average: Average, time: int) -> Alarm | None:
    """The healthy ranges are the margin for misfit. Noise needs one that lasts for months."""
    model = average.model
    rows = _Rows.of(model, time)
    if not rows:
        return None
    least = _FOR_MONTHS * _least_bound(model, time, rows.deviation, average.misfit)
    gain = _directions(model)[0]
    driven = rows.x[:, gain.argmax()] * (model.theta @ gain) / model.denominator
    margin = 1.0 if average.misfit else _MARGIN_FOR_NOISE * _FOR_MONTHS
    bound = rounded_up(max(margin * rows.sizes.max(), least), 3)
    lasting = (_LASTING_MISFIT if average.misfit else _LASTING_NOISE) * bound + _rounding(model)
    return Alarm(time, bound, rounded_up(lasting, 3), float(np.abs(driven).max()))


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
        doubts = [min(each.gain_doubt, 1.0) for each in tried]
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


class _Rows(NamedTuple):
    """A model's averaged rows. Each may be off by its factor times the bound, and its allowance."""

    x: Array
    errors: Array
    allowances: Array
    factors: Array

    @classmethod
    def of(cls, model: Model, time: int) -> "_Rows | None":
        parts = list(_averaged_runs(model, time))
        if sum(len(factors) for _, factors in parts) <= 2 * model.structure.size:
            return None
        rows, factors = (np.concatenate(each) for each in zip(*parts, strict=True))
        return cls(rows[:, :-2], rows[:, -2], np.abs(rows[:, -1]), factors)

    @property
    def sizes(self) -> Array:
        """The bound that each row needs."""
        sizes: Array = beyond(self.errors, self.allowances) / self.factors
        return sizes

    @property
    def deviation(self) -> float:
        """The rows right after the filter's start are noisier, and have wider bounds to match."""
        return math.sqrt(float(np.average(self.sizes**2, weights=self.factors**-4.0)))

    def feasible(self, bound: float) -> Feasible:
        return Feasible(self.x, self.errors, bound * self.factors + self.allowances)


def _at(model: Model, time: int, spike: float, misfit: bool) -> Average | None:
    rows = _Rows.of(model, time)
    if not rows:
        return None
    margin = _MARGIN_FOR_MISFIT if misfit else _MARGIN_FOR_NOISE
    least = _least_bound(model, time, rows.deviation, misfit)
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


def _averaged_runs(model: Model, time: int) -> Iterator[tuple[Array, Array]]:
    """Yield each unbroken run's averaged rows, as regressor, error and allowance, and factors."""
    model = replace(model, samples=model.samples.bridged(longest_bridge(time), outputs=True))
    na, errors = model.structure.na, np.array([model.residuals, model.allowances])
    rows = np.column_stack([model.x, errors.T / model.denominator])
    rows[:, :na] += model.samples.y[:, None]
    for start, end in stretches(model.rows):
        if end - start > na * time:
            yield averaged_rows(rows[start:end], na, time)


def _hides_misfit(model: Model, time: int) -> bool:
    rows = _Rows.of(model, time)
    white = _white_deviation(model, time) + _rounding(model)
    return bool(rows and rows.deviation > _MORE_THAN_NOISE * white)


def _least_bound(model: Model, time: int, seen: float, misfit: bool) -> float:
    """Return what hours of data will need, given the deviation `seen` in this recording."""
    assert model.simulation
    y, noise = model.samples.y, _noise(model)
    if not model.exact:
        white = _white_deviation(model, time)
        if misfit:
            seen = min(seen, white)
        elif 1 / _AGREE < seen / (white or math.inf) < _AGREE:
            seen = white  # which rests on far more independent values
    deviations, floor = _DEVIATIONS, _LEAST_MISFIT * spread(y)
    if not misfit:
        deviations += min(_FOR_KURTOSIS * max(kurtosis(noise) - 3, 0), _FOR_TAILS)
        # A lost output is bridged, which cuts a corner.
        corner = np.nan_to_num(np.abs(np.diff(y - model.simulation.errors, 2))).max() / 2
        floor = MARGIN * corner * float(np.abs(_echo(model, time)).max())
    if rounding := _rounding(model):
        seen = min(seen, _white_deviation(model, time))
    return max(deviations * seen + rounding, floor, model.samples.rounding)


def _noise(model: Model) -> Array:
    assert model.simulation
    return np.where(np.isnan(model.samples.y), np.nan, model.simulation.errors)


def _white_deviation(model: Model, time: int) -> float:
    """Only the part of the errors that changes from sample to sample is sure to be noise."""
    each = math.sqrt(_mean_square(np.diff(_noise(model))) / 2)
    return each * float(np.linalg.norm(_echo(model, time)))


def _rounding(model: Model) -> float:
    """Return how far a held output can stay off, however long it is averaged."""
    noise, step = _noise(model), model.samples.resolution
    changes, size = _mean_square(np.diff(noise)) / 2, _mean_square(noise)
    counts = changes > (1 - _ECHO_OF_A_COUNT) * size
    return step / 2 if changes < (_ROUNDS * step) ** 2 and not counts else 0.0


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
    sizes = (
        _SPIKE_DEVIATIONS * deviation(y - simulated),
        float(np.quantile(off_the_median(y), 1 - _SPIKE_SHARE)),
        MARGIN * samples.resolution,
        MARGIN * float(off_the_median(simulated).max()),
    )
    return rounded_up(max(sizes), 2)
