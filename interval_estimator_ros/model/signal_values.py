"""Applies the signals' functions to each sample, and works out how far its values can be off."""

import math
from collections.abc import Callable
from functools import partial

from ..core.rounding import EPS, HUGE
from ..settings.definitions import Settings
from ..signals import functions
from ..signals.functions import UNKNOWN, Measured
from ..signals.parsing import Signal, parse
from ..signals.unwrapping import message_span, nearest_turn
from ..timing.sample import Sample

_Period = tuple[float, float]
_Step = Callable[[float, float, _Period], Measured]

# No function takes more than a few operations.
_ROUNDING = 4 * EPS
# These give the same for angles that are a whole turn apart.
_PERIODIC = ("sin", "cos", "unwrap")


class SignalValues:
    """Stands between the sampler and whatever makes regressors. Show it every sample, in order."""

    def __init__(self, settings: Settings) -> None:
        self._signals = [parse(signal) for signal in settings.signals]
        self._plain = not any(signal.calls for signal in self._signals)
        self._chains = [_Chain(signal) for signal in self._signals]
        self._unwraps = any(call.name == "unwrap" for each in self._signals for call in each.calls)
        self._latest = -math.inf  # the time of the last sample that had a neighbour

    def of(self, sample: Sample, bounds: Settings) -> Sample:
        """Return the sample as the model sees it. `bounds` has the sensors' present accuracies."""
        sensors = (*bounds.input_sensor, bounds.output_sensor)
        if self._plain and not any(sensors):
            return sample
        if self._unwraps:
            sample = self._follow_time(sample)
        if not (sample.interval or sample.missed):
            self.forget()
        missed = [self._applied(each, sensors, []) for each in sample.missed]
        return self._applied(sample, sensors, missed)

    def forget(self) -> None:
        """Let no rate reach back to the samples so far, as when their inputs are retracted."""
        for chain in self._chains:
            chain.forget()

    def _follow_time(self, sample: Sample) -> Sample:
        """Count turns from zero again when time jumps back, as in a looped bag."""
        behind = sample.time < self._latest
        if sample.interval:
            self._latest = sample.time
            if behind:
                self._chains = [_Chain(signal) for signal in self._signals]
        elif behind:  # only the next sample shows whether this is a jump or a straggler
            return sample._replace(output=math.nan, inputs=[math.nan] * len(sample.inputs))
        return sample

    def _applied(self, sample: Sample, sensors: tuple[float, ...], missed: list[Sample]) -> Sample:
        values, errors = [*sample.inputs, sample.output], list(sensors)
        for index, chain in enumerate(self._chains):
            if sample.errors:
                errors[index] += sample.errors[index]
            if chain.steps:
                values[index], errors[index] = chain.of(values[index], errors[index], sample.period)
        output = values.pop()
        return sample._replace(
            inputs=values, output=output, errors=errors if any(errors) else None, missed=missed
        )


class _Chain:
    """One signal's functions, the innermost first."""

    def __init__(self, signal: Signal) -> None:
        self.steps: list[_Step] = []
        names = [call.name for call in signal.calls]
        for place, (name, numbers) in enumerate(signal.calls):
            if name == "rate":
                self.steps.append(_Rate())
            elif name == "unwrap":
                followed = message_span(signal) and place == names.index(name)
                self.steps.append(_FirstTurn(*numbers) if followed else _Unwrap(*numbers))
            elif name == "clip":
                self.steps.append(_pointwise(partial(functions.clip, *numbers)))
            elif name in functions.POINTWISE:
                self.steps.append(_pointwise(functions.POINTWISE[name]))
            elif not any(outer in _PERIODIC for outer in names[1:2]):
                # The quaternion became an angle when it was read.
                self.steps.append(_pointwise(functions.wrapped_angle))

    def of(self, value: float, error: float, period: _Period) -> Measured:
        """Return the signal's value and its error. An exact value stays exact, but in a rate."""
        for step in self.steps:
            value, error = step(*_rounded_outward(value, error), period)
        return _rounded_outward(value, error)

    def forget(self) -> None:
        for step in self.steps:
            if isinstance(step, _Rate):
                step.before = UNKNOWN


class _Rate:
    def __init__(self) -> None:
        self.before = UNKNOWN

    def __call__(self, value: float, error: float, period: _Period) -> Measured:
        before, self.before = self.before, (value, error)
        return functions.rate(self.before, before, period)


class _Unwrap:
    """For what only exists on samples, such as a rate."""

    def __init__(self, span: float) -> None:
        self._span, self._last = span, 0.0

    def __call__(self, value: float, error: float, _: _Period) -> Measured:
        value = nearest_turn(value, self._span, self._last)
        if not math.isnan(value):
            self._last = value
        return value, error


class _FirstTurn:
    """For what was unwrapped from message to message: makes it begin within half a span of zero."""

    def __init__(self, span: float) -> None:
        self._span, self._shift = span, math.nan

    def __call__(self, value: float, error: float, _: _Period) -> Measured:
        if math.isnan(self._shift):
            self._shift = nearest_turn(value, self._span, 0.0) - value
        return value + self._shift, error


def _pointwise(function: Callable[[float, float], Measured]) -> _Step:
    return lambda value, error, _: UNKNOWN if math.isnan(value) else function(value, error)


def _rounded_outward(value: float, error: float) -> Measured:
    """Also take what is too large to compute with for unknown."""
    size = abs(value) + error
    if not size <= HUGE:
        return UNKNOWN
    return value, error and error + _ROUNDING * size
