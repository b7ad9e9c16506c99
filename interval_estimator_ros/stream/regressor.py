"""The ARX regressor, as in MATLAB's `arx`:

x(k) = [-y(k-1) .. -y(k-na), u(k-nk) .. u(k-nk-nb+1) for each input, 1 for the offset]
"""

import math
from collections import deque
from collections.abc import Sequence

from ..core.rounding import HUGE
from .functions import IDENTITY, unwrapped
from .settings import Settings


class Regressor:
    """The recent outputs and inputs, newest first. NaN stands for a value that is not known."""

    def __init__(self, settings: Settings) -> None:
        self.direct = 0 in settings.nk
        """Whether x(k) needs u(k). Otherwise the newest input is u(k-1)."""
        self._na = settings.na
        self._functions = [unwrapped(signal)[0] for signal in settings.inputs]
        self._nonlinear = any(function is not IDENTITY for function in self._functions)
        newest = 0 if self.direct else 1
        # For each of the b parameters: which input it multiplies, and how far back.
        self._taps = [
            (index, delay - newest + lag)
            for index, (delay, count) in enumerate(zip(settings.nk, settings.nb, strict=True))
            for lag in range(count)
        ]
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
