"""The ARX regressor, as in MATLAB's `arx`:

x(k) = [-y(k-1) .. -y(k-na), u(k-nk) .. u(k-nk-nb+1) for each input, 1 for the offset]
"""

from collections import deque
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..core.rounding import HUGE, Array
from ..settings.definitions import Settings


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
    def direct(self) -> bool:
        """Whether x(k) needs u(k). Otherwise the newest input that it can need is u(k-1)."""
        return 0 in self.nk

    @property
    def recent_taps(self) -> list[tuple[int, int]]:
        """The same as `taps`, but counted back from that newest input."""
        return [(index, lag - (not self.direct)) for index, lag in self.taps]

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
        self._na = settings.na
        self._taps = Structure.of(settings).recent_taps
        self._depth = max((back + 1 for _, back in self._taps), default=0)
        self._constant = [1.0] if settings.offset else []
        self._outputs: deque[float] = deque(maxlen=settings.na)
        self._inputs: deque[Sequence[float]] = deque(maxlen=self._depth)
        # How far each of those can be off, and for how many more samples any of them may be.
        self._output_errors: deque[float] = deque(maxlen=settings.na)
        self._input_errors: deque[Sequence[float] | None] = deque(maxlen=self._depth)
        self._inexact, self._memory = 0, max(self._depth, settings.na + 1)

    def clear(self) -> None:
        """Forget the past, so that no regressor spans a gap."""
        for past in (self._outputs, self._inputs, self._output_errors, self._input_errors):
            past.clear()

    def add_inputs(self, inputs: Sequence[float], errors: Sequence[float] | None) -> None:
        """Take in the newest inputs, before asking for `values`."""
        self._inputs.appendleft(inputs)
        self._input_errors.appendleft(errors)
        self._inexact = self._memory if errors else self._inexact - 1

    def add_output(self, output: float, error: float) -> None:
        """Take in y(k), after asking for x(k)."""
        self._outputs.appendleft(-output)
        self._output_errors.appendleft(error)
        if error:
            self._inexact = self._memory

    def values(self) -> list[float] | None:
        """Return x(k), or None if a part of it is not known."""
        inputs = self._inputs
        if len(self._outputs) < self._na or len(inputs) < self._depth:
            return None
        x = list(self._outputs)
        for index, back in self._taps:
            x.append(inputs[back][index])
        x += self._constant
        return x if sum(map(abs, x)) <= HUGE else None

    def errors(self, output_error: float) -> list[float] | None:
        """Return how far each entry of x(k) and then y(k) can be off, or None if all are exact."""
        if self._inexact <= 0 and not output_error:
            return None
        past = self._input_errors
        taps = [each[index] if (each := past[back]) else 0.0 for index, back in self._taps]
        errors = [*self._output_errors, *taps, *[0.0] * len(self._constant), output_error]
        return errors if any(errors) else None
