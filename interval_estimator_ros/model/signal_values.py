"""Applies the signals' functions and the conditions to each sample, and carries errors along."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..core.rounding import EPS, HUGE
from ..settings.conditions import Condition
from ..settings.definitions import Settings
from ..signals import functions
from ..signals.functions import UNKNOWN, Measured
from ..signals.parsing import Signal, parse
from ..signals.sources import Product, as_product, sources
from ..signals.unwrapping import message_span, nearest_turn
from ..timing.sample import Sample
from .slew import Slew
from .standstill import Standstill

_Period = tuple[float, float]
_Step = Callable[[float, float, _Period], Measured]

# No function takes more than a few operations.
_ROUNDING = 4 * EPS
# These give the same for angles that are a whole turn apart.
_PERIODIC = ("sin", "cos", "unwrap")


class SignalValues:
    """Stands between the sampler and whatever makes regressors. Show it every sample, in order."""

    def __init__(self, settings: Settings) -> None:
        self._signals = [parse(signal) for signal in sources(settings)]
        self._conditions = [Condition.of(each) for each in settings.when]
        watched = (each.signal for each in self._conditions)
        self._terms = [as_product(each) for each in (*settings.inputs, *watched, settings.output)]
        self._inputs, self._standstill = len(settings.inputs), settings.standstill
        self._friction = settings.friction_input if settings.standstill else None
        self.plain = len(self._signals) == self._inputs + 1
        """Whether the model sees the values just as they are read."""
        self.plain &= not any(signal.calls for signal in self._signals)
        self._bounds: Settings | None = None
        self._begin()
        self._unwraps = any(call.name == "unwrap" for each in self._signals for call in each.calls)
        self._latest = -math.inf  # the time of the last sample that had a neighbour

    def _begin(self) -> None:
        numbered = iter(enumerate(self._signals))
        self._chains = [_Chain(each, numbered) for each in self._terms]
        self._still = Standstill()

    def of(self, sample: Sample, bounds: Settings) -> Sample:
        """Return the sample as the model sees it. `bounds` has the sensors' present accuracies."""
        if bounds is not self._bounds:
            watched = [0.0] * len(self._conditions)
            self._bounds = bounds
            self._sensors = (*bounds.input_sensor, *watched, bounds.output_sensor)
            self._as_read = self.plain and not any(self._sensors)
        if self._as_read:
            return sample
        if self._unwraps:
            sample = self._follow_time(sample)
        if not (sample.interval or sample.missed):
            self.forget(max(sample.steps[1] - 1, 0))
        missed = sample.missed and [self._applied(each, ()) for each in sample.missed]
        return self._applied(sample, missed)

    def forget(self, periods: float = math.inf) -> None:
        """Let no rate reach back to the samples so far. Up to so many periods are not known."""
        self._still.before = math.nan
        for chain in self._chains:
            chain.forget(periods)

    def _follow_time(self, sample: Sample) -> Sample:
        """Count turns from zero again when time jumps back, as in a looped bag."""
        behind = sample.time < self._latest
        if sample.interval:
            self._latest = sample.time
            if behind:
                self._begin()
        elif behind:  # only the next sample shows whether this is a jump or a straggler
            return sample._replace(output=math.nan, inputs=[math.nan] * len(sample.inputs))
        return sample

    def _applied(self, sample: Sample, missed: Sequence[Sample]) -> Sample:
        time, output, inputs, interval, steps, period, doubts, _, _ = sample
        read, values, errors, counts = (*inputs, output), [], [], True
        for chain, sensor in zip(self._chains, self._sensors, strict=True):
            value, error = chain.of(read, doubts, sensor, period)
            values.append(value)
            errors.append(error)
        output = values.pop()
        if self._conditions:
            for condition in self._conditions:
                counts &= condition.holds(values.pop(self._inputs), errors.pop(self._inputs))
            for each in missed:
                counts &= each.counts
        if (friction := self._friction) and (sign := self._still.sign(output, self._standstill)):
            values[friction], errors[friction] = sign
        doubts = errors if any(errors) else None
        fields = (time, output, values, interval, steps, period, doubts, missed, counts)
        return tuple.__new__(Sample, fields)  # Sample(*fields), without its slow constructor


class _Chain:
    """One signal's functions, the innermost first. It takes its sources from `numbered`."""

    def __init__(self, term: str | Product, numbered: Iterator[tuple[int, Signal]]) -> None:
        self.steps: list[_Step] = []
        self._factors: list[_Chain] = []
        if isinstance(term, Product):
            self._factors = [_Chain(each, numbered) for each in term.factors]
            calls, unwrapped = term.calls, False
        else:
            self._place, signal = next(numbered)
            calls, unwrapped = signal.calls, bool(message_span(signal))
        names = [call.name for call in calls]
        for place, (name, numbers) in enumerate(calls):
            if name == "rate":
                self.steps.append(_Rate())
            elif name == "slew":
                self.steps.append(Slew(*numbers))
            elif name == "unwrap":
                followed = unwrapped and place == names.index(name)
                self.steps.append(_FirstTurn(*numbers) if followed else _Unwrap(*numbers))
            elif name in functions.WITH_LIMITS:
                self.steps.append(_pointwise(partial(functions.WITH_LIMITS[name], *numbers)))
            elif name in functions.POINTWISE:
                self.steps.append(_pointwise(functions.POINTWISE[name]))
            elif not any(outer in _PERIODIC for outer in names[1:2]):
                # The quaternion became an angle when it was read.
                self.steps.append(_pointwise(functions.wrapped_angle))

    def of(
        self, read: Sequence[float], errors: Sequence[float] | None, sensor: float, period: _Period
    ) -> Measured:
        """Return the signal's value and its error, from those of all sources and its sensor's.

        An exact value stays exact, but in a rate. A product's sensor is its first factor's.
        """
        if self._factors:
            first, second = self._factors
            both = first.of(read, errors, sensor, period), second.of(read, errors, 0.0, period)
            value, error = functions.product(*both)
        else:
            value, error = read[self._place], sensor + errors[self._place] if errors else sensor
            if not self.steps:
                return value, error
        for step in self.steps:
            value, error = step(*_rounded_outward(value, error), period)
        return _rounded_outward(value, error)

    def forget(self, periods: float) -> None:
        for factor in self._factors:
            factor.forget(periods)
        for step in self.steps:
            if isinstance(step, _Rate):
                step.before = UNKNOWN
            elif isinstance(step, Slew):
                step.miss(periods)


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
