"""Physical quantities of an ARX model.

    gain = (b1 + ... + b_nb) / (1 + a1 + ... + a_na), for each input
    time constant = -period / ln(-a1), if na = 1

The core bounds the gains over the whole feasible set. The time constant rises with -a1 and with the
period, so the ends of their intervals give its own.
"""

import math

from ..core.result import Result
from ..settings.definitions import Settings
from .interval import Interval
from .regressor import Structure

# Far more than the relative rounding error of a logarithm and a division.
_OUTWARD = 1e-12


class Derived:
    """Names the quantities, tells the core which ratios to bound, and reads them from a result."""

    def __init__(self, settings: Settings) -> None:
        structure = Structure.of(settings)
        self._na, self._n = settings.na, structure.size
        names = ["gain" + suffix for suffix in settings.input_suffixes]
        self._gains = list(zip(names, structure.input_parts, strict=True))
        self.names = names + ["time_constant"] * (settings.na == 1)

    @property
    def ratios(self) -> tuple[list[list[float]], list[float]]:
        """The estimator's argument of that name."""

        def ones(part: slice) -> list[float]:
            return [float(part.start <= index < part.stop) for index in range(self._n)]

        return [ones(part) for _, part in self._gains], ones(slice(0, self._na))

    def intervals(self, result: Result, period: tuple[float, float]) -> list[Interval]:
        """Return the quantities, in the order of `names`. `period` is as in a `Sample`."""
        estimate = result.estimate.tolist()
        denominator = 1.0 + sum(estimate[: self._na])
        intervals = []
        for (name, part), (lower, upper) in zip(self._gains, result.ratios, strict=True):
            gain = sum(estimate[part]) / denominator if denominator else 0.0
            intervals.append(Interval(name, lower, upper, min(max(gain, lower), upper)))
        if self._na == 1:
            poles = (-result.upper.item(0), -result.lower.item(0), -estimate[0])
            intervals.append(_time_constant(*poles, period))
        return intervals


def _time_constant(low: float, high: float, pole: float, period: tuple[float, float]) -> Interval:
    """Only a pole between 0 and 1 has a time constant. Others leave an end open."""
    lower, upper, estimate = 0.0, math.inf, 0.0
    shortest, longest = period
    if longest < math.inf:
        if 0.0 < low < 1.0:
            lower = shortest / -math.log(low) * (1.0 - _OUTWARD)
        if 0.0 < high < 1.0:
            upper = longest / -math.log(high) * (1.0 + _OUTWARD)
        if 0.0 < pole < 1.0:
            estimate = 0.5 * (shortest + longest) / -math.log(pole)
    return Interval("time_constant", lower, upper, min(max(estimate, lower), upper))
