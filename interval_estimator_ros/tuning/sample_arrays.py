"""The samples that the node would take, as arrays, and the regressors made from them."""

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.rounding import HUGE, Array
from ..model.regressor import Structure, lagged
from ..model.signal_values import SignalValues
from ..runs.playback import check_met
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..signals.sources import sources
from ..timing.sample import UNKNOWN_PERIOD, Sample
from ..timing.tape import Tape

# Exact data still has rounding errors, of up to this share of its size.
ROUNDING = 1e-9
# No bound or limit is smaller than this, so that products of several stay far from underflow.
SMALLEST = 1e-40
# Samples whose period differs from the usual one by more than this share belong to another model.
_OTHER_PERIOD = 0.1
# Recordings can share a file if their periods agree to this share.
_SAME_PERIOD = 0.05
# An input is only guessed if it can be off by this share of its spread.
_IN_DOUBT = 0.25
# What changes more slowly than in this share of the recording is a drift. The filter for that
# takes five times as long to forget its start.
_DRIFT, START = 0.02, 0.1


class SampleArrays(NamedTuple):
    """y(k) and u(k), of shapes (samples,) and (inputs, samples). NaN is not known."""

    y: Array
    u: Array
    age: Array
    """How many samples lie between each and the last gap."""
    period: float
    """In seconds."""
    errors: Array
    """How far each input, and then the output, can be off. The pipeline allows for this itself."""
    guessed: "Array | None" = None
    """After bridging, where an input is so much in doubt that no fit should lean on it."""
    inputs_expire: bool = False
    """Whether the plant may have dropped an input that is not known. Then none is bridged."""
    times: "Array | None" = None
    """In nanoseconds."""
    recording: "Array | None" = None
    """With several, which one each sample is from."""

    @property
    def usable(self) -> int:
        """How many samples the smallest model could use."""
        return int(np.count_nonzero(self.complete(1, [[1]] * len(self.u))))

    @property
    def rounding(self) -> float:
        """The error that even an exact model may leave."""
        return max(ROUNDING * float(np.nanmax(np.abs(self.y))), SMALLEST)

    @property
    def resolution(self) -> float:
        """The smallest difference between two outputs, rounding errors aside."""
        steps = np.diff(np.unique(self.y[np.isfinite(self.y)]))
        return float(steps[steps > ROUNDING * steps.sum()].min(initial=steps.sum()))

    def lagged(self, values: Array, lag: int) -> Array:
        """Return values(k - lag), or NaN where a gap lies between."""
        return lagged(values, lag, self.age)

    def regressors(self, structure: Structure) -> Array:
        """Return x(k) in row k."""
        return structure.matrix(self.y, self.u, self.age)

    def complete(self, na: int, lags: Sequence[Iterable[int]]) -> Array:
        """Return which samples have their output, `na` earlier ones, and these input lags."""
        known = np.isfinite(self.y)
        for values, wanted in zip((self.y, *self.u), (range(1, na + 1), *lags), strict=True):
            for lag in wanted:
                known &= np.isfinite(self.lagged(values, lag))
        return known

    def without(self, outputs: "Array | list[int]") -> "SampleArrays":
        """Return the samples with these outputs missing."""
        y = self.y.copy()
        y[outputs] = np.nan
        return self._replace(y=y)

    def cut(self, marked: Array) -> "SampleArrays":
        """Return the samples with a gap in place of those that are marked."""
        return self.without(marked)._replace(
            age=_ages((self.age == 0) | marked | np.roll(marked, 1))
        )

    def high_passed(self) -> "SampleArrays":
        """Return the signals without their drift, which a linear machine relates just the same."""
        from scipy.signal import lfilter

        pole, places = math.exp(-1 / (_DRIFT * len(self.y))), np.arange(len(self.y))
        signals = np.vstack([self.u, self.y])
        for each in signals:
            known = np.isfinite(each)
            changes = np.diff(np.interp(places, places[known], each[known]), prepend=each[known][0])
            each[known] = lfilter([1.0], [1.0, -pole], changes)[known]
        return self._replace(u=signals[:-1], y=signals[-1]).cut(places < START * len(places))

    def bridged(self, longest: int, *, outputs: bool) -> "SampleArrays":
        """Draw straight lines over missing inputs, and if asked over missing outputs.

        Where more than `longest` in a row are missing, the line is a gap and the output is NaN.
        """
        position = np.arange(len(self.y))
        signals, lost = [*self.u, self.y], np.zeros(len(self.y), dtype=bool)
        for index in range(len(self.u) + outputs):
            known = np.flatnonzero(np.isfinite(signals[index]))
            missing = np.diff(np.r_[-1, known, len(position)]) - 1
            unknown = np.isnan(signals[index])
            allowed = 0 if self.inputs_expire and index < len(self.u) else longest
            lost |= unknown & (missing[np.searchsorted(known, position)] > allowed)
            signals[index] = np.interp(position, known, signals[index][known])
        y = np.where(lost, np.nan, signals.pop())
        age = _ages((self.age == 0) | lost | np.roll(lost, 1))
        u = np.reshape(signals, self.u.shape)
        doubts = np.where(np.isnan(self.u), np.abs(np.gradient(u, axis=1)), self.errors[:-1])
        guessed = (doubts > _IN_DOUBT * u.std(axis=1, keepdims=True)).any(axis=0)
        return self._replace(y=y, u=u, age=age, guessed=guessed if guessed.any() else None)


def check_periods(periods: Sequence[float]) -> None:
    """Raise an InputError unless several recordings have about one period."""
    if max(periods) > (1 + _SAME_PERIOD) * min(periods):
        listed = " and ".join(f"{period:.3g}" for period in periods)
        raise InputError(
            f"the recordings have periods of {listed} s, but one file needs one period"
        )


def joined(each: Sequence[SampleArrays]) -> SampleArrays:
    """Return several recordings' samples as one, with a gap between them."""
    if len(each) == 1:
        return each[0]
    check_periods([samples.period for samples in each])
    fields: dict[str, Any] = {
        name: np.concatenate([getattr(samples, name) for samples in each], axis=-1)
        for name in ("y", "u", "age", "errors", "times")
    }
    numbers = np.repeat(np.arange(len(each)), [len(samples.y) for samples in each])
    return each[0]._replace(**fields, recording=numbers)


class _Collector:
    """A `Sink` that keeps the samples as numbers, with those missed in a short gap filled in."""

    def __init__(self) -> None:
        self.times: list[int] = []
        self.after_gap: list[bool] = []
        self.periods, self.values = array("d"), array("d")
        self.errors: dict[int, Sequence[float]] = {}
        self._broken = True

    def sample(self, sample: Sample) -> None:
        self.after_gap.append(self._broken or not (sample.interval or sample.missed))
        self._broken = False
        for each in sample.missed:
            self._keep(each)
            self.after_gap.append(False)
        self._keep(sample)

    def retract(self, time: float) -> None:
        index = len(self.times) - 1
        while index >= 0 and self.times[index] >= time:
            self.after_gap[index] = True
            index -= 1
        self._broken = True

    def begin_again(self, reason: str) -> None:
        self._broken = True

    def _keep(self, sample: Sample) -> None:
        if sample.errors:
            self.errors[len(self.times)] = sample.errors
        self.times.append(sample.time)
        self.periods.extend(sample.period)
        self.values.extend(sample.inputs)
        self.values.append(sample.output)


def sampled(tape: Tape, settings: Settings) -> SampleArrays:
    """Return the tape's samples as the model sees them, with the settings' functions applied."""
    read = _Collector()
    tape.play(read)
    period, other = _usual_period(read.periods)
    gap = np.array(read.after_gap, dtype=bool) | other
    values, errors, met = _applied(read, settings, period, gap)
    check_met(settings, int((~met & ~gap).sum()), int((met & ~gap).sum()))
    values[~((np.abs(values) <= HUGE**0.5) & (errors <= HUGE**0.5))] = np.nan
    values[:-1, gap] = values[-1, other] = np.nan
    errors[np.isnan(values)] = 0.0
    # Each sample carries the inputs of the one before.
    u, errors[:-1] = np.roll(values[:-1], -1, axis=1), np.roll(errors[:-1], -1, axis=1)
    expire, times = bool(settings.max_input_age), np.array(read.times)
    arrays = SampleArrays(values[-1], u, _ages(gap), period, errors, None, expire, times)
    return arrays.cut(~met) if settings.when else arrays


def _applied(
    read: _Collector, settings: Settings, period: float, gap: Array
) -> tuple[Array, Array, Array]:
    """Return each signal's values, their errors, and where the conditions hold."""
    functions, width = SignalValues(settings), len(sources(settings))
    values, doubts, met = read.values, read.errors, np.ones(len(gap), dtype=bool)
    if not functions.plain or settings.output_sensor or any(settings.input_sensor):
        # A rate is fitted with the period as it is known in the end.
        known, values, doubts = (period, period) if period else UNKNOWN_PERIOD, array("d"), {}
        for index, (time, follows) in enumerate(zip(read.times, (~gap).tolist(), strict=True)):
            *inputs, output = read.values[index * width : (index + 1) * width]
            raw = Sample(time, output, inputs, int(follows), (1, 1), known, read.errors.get(index))
            sample = functions.of(raw, settings)
            values.extend([*sample.inputs, sample.output])
            met[index] = sample.counts
            if sample.errors:
                doubts[index] = sample.errors
    errors = np.zeros((len(gap), len(settings.signals)))
    for index, each in doubts.items():
        errors[index] = each
    return np.reshape(values, errors.shape).T.copy(), errors.T.copy(), met


def _usual_period(periods: Sequence[float]) -> tuple[float, Array]:
    """Return the period of most samples, and which samples are known to have another."""
    least, most = np.reshape(periods, (-1, 2)).T
    known = np.isfinite(most)
    if not known.any():
        return 0.0, known
    period = float(np.median((least + most)[known])) / 2
    return period, (least > period * (1 + _OTHER_PERIOD)) | (most < period * (1 - _OTHER_PERIOD))


def _ages(after_gap: Array) -> Array:
    position = np.arange(len(after_gap))
    ages: Array = position - np.maximum.accumulate(np.where(after_gap, position, 0))
    return ages
