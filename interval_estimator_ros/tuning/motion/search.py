"""Chooses what a fit needs: the averaging times, the speed that is rest, and the delay's range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import interpolated
from ...model.interval import rounded, rounded_down, rounded_up
from ...model.motion.equations import equation_of
from ...model.motion.row_stream import LONGER
from ...model.ranges import Range
from ...model.spikes import distance_from_median
from ...settings.definitions import Settings
from ...settings.errors import InputError
from .. import margins
from ..fit.statistics import noise_deviation
from ..read.sample_arrays import SampleArrays
from .recording_rows import Level, Signals
from .weighted_fit import MotionFit, fitted

# The shortest averaging time, in seconds, shows a collision in time. The longest lasts up to this
# share of the recording, so that its bound rests on enough rows.
_SHORTEST, _LONGEST_SHARE, _MOST_LEVELS = 0.04, 1 / 40, 4
# A speed within so many deviations of its noise is rest. Friction may be higher at a crawl, so
# these shares of the top speed are tried too, and each must take this share off the error.
_STILL_DEVIATIONS, _CRAWLS, _WORTH_IT = 4.0, (0.003, 0.02, 0.05, 0.1, 0.2), 0.15
# A speed is too noisy if that takes in this share of the top speed.
_NOISY = 0.15
# The delays tried, in samples, begin a little early, since stamps can be that far off. Each is a
# quarter of a sample or this share beyond the last, up to this share of the recording.
_EARLIEST, _LEAST_STEP, _STEP, _LATEST_SHARE = -1.0, 0.25, 0.08, 0.03
# A load is a parameter beside gravity only if it takes this share off the error.
_LOAD_SHOWN = 0.2


def search(settings: Settings, samples: SampleArrays) -> tuple[Settings, list[MotionFit]]:
    """Return the settings with those choices, and each recording's fit under them."""
    length = _shortest(settings, samples)
    settings = replace(
        settings,
        average_time=float(rounded(length * samples.period, 3)),
        average_spike=_spike(samples),
    )
    recordings = list(Signals.each_of(samples, settings.average_spike))
    longest = _LONGEST_SHARE * min(len(each.age) for each in recordings) / length
    count = min(1 + int(math.log(max(longest, 1), LONGER)), _MOST_LEVELS)

    def fits(tried: Settings) -> list[MotionFit]:
        return [_fit(each, tried, count) for each in recordings]

    def with_delay(tried: Settings) -> Settings:
        return replace(tried, delay=_delay(recordings, fits(replace(tried, delay=(0.0,)))))

    bands = _standstills(settings, samples, length)
    settings = with_delay(replace(settings, standstill=bands[0]))
    best, found = settings, fits(settings)
    for band in bands[1:]:
        other = fits(tried := replace(settings, standstill=band))
        if _cost(other) < (1 - _WORTH_IT) * _cost(found):
            best, found = tried, other
    if best is not settings:
        found = fits(best := with_delay(best))
    shared = min(len(each.levels) for each in found)
    return best, [_simplest(each._replace(levels=each.levels[:shared])) for each in found]


def _cost(fits: Sequence[MotionFit]) -> float:
    return math.prod(each.cost ** (1 / len(fits)) for each in fits)


def _fit(signals: Signals, settings: Settings, count: int) -> MotionFit:
    equation, levels = signals.levels(settings, count)
    if not levels:
        raise InputError("the recording has too few samples in a row with every signal known")
    return fitted(equation, levels)


def _simplest(fit: MotionFit) -> MotionFit:
    """Over a small swing, a load could pass for gravity."""
    fit = fitted(fit.equation, fit.levels)
    if "kg_cos" not in fit.equation.names:
        return fit
    unloaded = fitted(fit.equation, fit.levels, load=False)
    return fit if fit.cost < (1 - _LOAD_SHOWN) * unloaded.cost else unloaded


def _spike(samples: SampleArrays) -> float:
    """Return a size that neither noise, nor a sensor's step, nor the machine's own peaks reach."""
    usual = float(np.quantile(distance_from_median(samples.y), 1 - margins.SPIKE_SHARE))
    steps = np.abs(np.diff(samples.y))
    sizes = usual, samples.resolution, float(np.nanquantile(steps, 1 - 3 * margins.SPIKE_SHARE))
    return rounded_up(margins.OVER_PEAKS * max(sizes), 2)


def _shortest(settings: Settings, samples: SampleArrays) -> int:
    """Return the shortest averaging time in samples. A servo's speed must exceed its noise."""
    length = max(round(_SHORTEST / samples.period), 1)
    while equation_of(settings).TRACKS and 2 * LONGER * length <= _LONGEST_SHARE * len(samples.y):
        top, still = _speeds(settings, samples, length)
        if still <= _NOISY * top:
            break
        length *= 2
    return length


def _speeds(settings: Settings, samples: SampleArrays, length: int) -> tuple[float, float]:
    """Return the top speed, and the most that the sensor's noise gives at rest."""
    reach = equation_of(settings).shape(samples.period, length).reach
    # Third differences have little of the motion, and twenty times the noise's variance.
    speed, noise = samples.y, noise_deviation(np.diff(samples.y, 2)) / math.sqrt(10)
    if reach:
        speed = (samples.y[2 * reach :] - samples.y[: -2 * reach]) / (2 * reach * samples.period)
        noise *= math.sqrt(2) / (2 * reach * samples.period)
    return float(np.nanquantile(np.abs(speed), 1 - margins.SPIKE_SHARE)), _STILL_DEVIATIONS * noise


def _standstills(settings: Settings, samples: SampleArrays, length: int) -> list[float]:
    top, still = _speeds(settings, samples, length)
    return sorted({rounded_up(max(min(still, _CRAWLS[-1] * top), e * top), 2) for e in _CRAWLS})


def _delay(recordings: Sequence[Signals], fits: Sequence[MotionFit]) -> Range:
    """Return a range with every delay that fits any recording about as well as its best."""
    ends = [e for pair in zip(recordings, fits, strict=True) for e in _delays(*pair)]
    period = recordings[0].period
    return rounded_down(min(ends) * period), rounded_up(max(ends) * period)


def _delays(signals: Signals, prompt: MotionFit) -> Range:
    delays = [_EARLIEST]
    while delays[-1] < max(_LATEST_SHARE * len(signals.age), 2):
        delays.append(delays[-1] + max(_LEAST_STEP, _STEP * delays[-1]))
    at = _fit_at_delay(signals, prompt)

    def cost(place: int) -> float:
        fit = at(delays[place])
        # Too long a delay needs a response that comes early, which no machine has.
        return (
            fit.cost if delays[place] <= 1 or fit.equation.lags(fit.theta, fit.sizes) else math.inf
        )

    best = min(range(0, len(delays), 3), key=cost)
    best = min(range(max(best - 2, 0), min(best + 3, len(delays))), key=cost)
    most = margins.OVER_BEST_DELAY * at(delays[best]).deviations
    ends = []
    for side in (-1, 1):
        place = min(max(best + side, 0), len(delays) - 1)
        while (
            0 < place < len(delays) - 1
            and cost(place) < math.inf
            and (at(delays[place]).deviations <= most).all()
        ):
            place += side
        ends.append(delays[place])
    return ends[0], ends[1]


def _fit_at_delay(signals: Signals, prompt: MotionFit) -> Callable[[float], MotionFit]:
    """A delay changes only the averaged command, which is worked out once for every start."""
    command = interpolated(signals.values[1])
    averaged = [np.correlate(command, each.window.of_command) for each in prompt.levels]

    def later(level: Level, commands: Array, delay: float) -> Level:
        values = level.rows.values.copy()
        values[:, -1] += np.interp(level.starts - delay, np.arange(len(commands)), commands)
        values[:, -1] -= commands[level.starts]
        # These would need commands from before their run.
        unknown = signals.age[level.starts] < delay
        at_rest = level.rows.at_rest.copy()
        values[unknown], at_rest[unknown] = 0.0, 0.0
        return level._replace(rows=level.rows._replace(values=values, at_rest=at_rest))

    @cache
    def at(delay: float) -> MotionFit:
        pairs = zip(prompt.levels, averaged, strict=True)
        return fitted(prompt.equation, [later(*each, delay) for each in pairs])

    return at
