"""Turns the sampler's tape into arrays, with the signals' functions applied as the node does."""

from array import array
from collections.abc import Sequence

import numpy as np

from ...core.rounding import HUGE, Array
from ...model.signal_values import SignalValues
from ...runs.playback import check_met
from ...settings.definitions import Settings
from ...signals.sources import sources
from ...timing.sample import UNKNOWN_PERIOD, Sample
from ...timing.tape import Tape
from .sample_arrays import SampleArrays, ages

# Samples whose period differs from the usual one by more than this share belong to another model.
_OTHER_PERIOD = 0.1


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
    arrays = SampleArrays(values[-1], u, ages(gap), period, errors, None, expire, times)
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
