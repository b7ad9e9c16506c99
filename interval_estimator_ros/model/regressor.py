"""The ARX regressor, as in MATLAB's `arx`:

x(k) = [-y(k-1) .. -y(k-na), u(k-nk) .. u(k-nk-nb+1) for each input, 1 for the offset]
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..core.rounding import HUGE, Array
from ..settings.definitions import Settings
from ..signals.functions import IDENTITY, unwrapped


class Structure(NamedTuple):
    """The settings under `model`, and the order of x(k) that follows from them."""

    na: int
    nb: tuple[int, ...]
    nk: tuple[int, ...]
    offset: bool

    @classmethod
    def of(cls, settings: Settings) -> "Structure":
        """Return the structure that the settings describe."""
        return cls(settings.na, settings.nb, settings.nk, settings.offset)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.na + sum(self.nb) + self.offset

    @property
    def lags(self) -> list[range]:
        """For each input, how far back its values lie."""
        return [range(delay, delay + count) for delay, count in zip(self.nk, self.nb, strict=True)]

    @property
    def taps(self) -> list[tuple[int, int]]:
        """For each b parameter, the input that it multiplies and how far back."""
        return [(index, lag) for index, lags in enumerate(self.lags) for lag in lags]

    @property
    def input_parts(self) -> list[slice]:
        """For each input, where its parameters are."""
        return [slice(*pair) for pair in pairwise(accumulate([self.na, *self.nb]))]

    def matrix(self, y: Array, u: Array, age: Array) -> Array:
        """Return x(k) in row k, for y of shape (samples,), u of shape (inputs, samples)."""
        columns = [-lagged(y, lag + 1, age) for lag in range(self.na)]
        columns += [lagged(u[index], lag, age) for index, lag in self.taps]
        return np.array(columns + [np.ones(len(y))] * self.offset).T


def lagged(values: Array, lag: int, age: Array) -> Array:
    """Return values(k - lag), or NaN across a gap. `age` counts the samples since the last gap."""
    return np.where(age >= lag, np.roll(values, lag), np.nan)


class Regressor:
    """The recent outputs and inputs, newest first. NaN stands for a value that is not known."""

    def __init__(self, settings: Settings) -> None:
        self.direct = 0 in settings.nk
        """Whether x(k) needs u(k). Otherwise the newest input is u(k-1)."""
        self._na = settings.na
        self._functions = [unwrapped(signal)[0] for signal in settings.inputs]
        self._nonlinear = any(function is not IDENTITY for function in self._functions)
        newest = 0 if self.direct else 1
        self._taps = [(index, lag - newest) for index, lag in Structure.of(settings).taps]
        self._depth = max((back + 1 for _, back in self._taps), default=0)
        self._constant = [1.0] if settings.offset else []
        self._outputs: deque[float] = deque(maxlen=settings.na)
        self._inputs: deque[Sequence[float]] = deque(maxlen=self._depth)

    def clear(self) -> None:
        """Forget the past, so that no regressor spans a gap."""
        self._outputs.clear()
        self._inputs.clear()

    def add_inputs(self, inputs: Sequence[float]) -> None:
        """Take in the newest inputs, before asking for `values`."""
        self._inputs.appendleft(inputs)

    def add_output(self, output: float) -> None:
        """Take in y(k), after asking for x(k)."""
        self._outputs.appendleft(-output)

    def values(self) -> list[float] | None:
        """Return x(k), or None if a part of it is not known."""
        inputs = self._inputs
        if len(self._outputs) < self._na or len(inputs) < self._depth:
            return None
        taps = [inputs[back][index] for index, back in self._taps]
        if self._nonlinear:
            if math.isnan(sum(taps)):
                return None
            taps = [self._functions[i].apply(u) for (i, _), u in zip(self._taps, taps, strict=True)]
        x = [*self._outputs, *taps, *self._constant]
        return x if sum(map(abs, x)) <= HUGE else None

    def errors(self, output_error: float, input_errors: Sequence[float]) -> list[float]:
        """Return how far each entry of x(k) can be off, given the sensors' accuracies."""
        taps = [
            self._functions[index].error(self._inputs[back][index], input_errors[index])
            for index, back in self._taps
        ]
        return [output_error] * self._na + taps + [0.0] * len(self._constant)
