"""Physical quantities of an ARX model.

    gain = (b1 + ... + b_nb) / (1 + a1 + ... + a_na), for each input
    time constant = -period / ln(-a1), if na = 1

The core bounds the gains over the whole feasible set. The time constant rises with -a1 and with the
period, so the ends of their intervals give its own.
"""

import math

from ..core.result import Result
from ..settings.definitions import Settings
from ..settings.units import SECOND
from .interval import Interval
from .regressor import Structure

# Far more than the relative rounding error of a logarithm and a division.
_OUTWARD = 1e-12


class MeanPeriod:
    """The output's period, from unbroken runs of samples whose times jitter."""

    def __init__(self) -> None:
        self._total = self._count = self._runs = self._longest = 0
        self._shortest = math.inf
        self._running = False

    def add(self, interval: int) -> None:
        """Note the time between two samples, or 0 for a gap."""
        if interval:
            self._total += interval
            self._count += 1
            self._runs += not self._running
            if not self._shortest <= interval <= self._longest:
                self._shortest = min(self._shortest, interval)
                self._longest = max(self._longest, interval)
        self._running = bool(interval)

    def seconds(self) -> tuple[float, float]:
        """Return the mean and its error. Only the jitter at the ends of each run adds to that."""
        if not self._count:
            return math.nan, math.nan
        error = self._runs * (self._longest - self._shortest + 1)
        return self._total / self._count / SECOND, error / self._count / SECOND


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

    def intervals(self, result: Result, period: MeanPeriod) -> list[Interval]:
        """Return the quantities, in the order of `names`."""
        estimate = result.estimate.tolist()
        denominator = 1.0 + sum(estimate[: self._na])
        intervals = []
        for (name, part), (lower, upper) in zip(self._gains, result.ratios, strict=True):
            gain = sum(estimate[part]) / denominator if denominator else 0.0
            intervals.append(Interval(name, lower, upper, min(max(gain, lower), upper)))
        if self._na == 1:
            poles = (-result.upper.item(0), -result.lower.item(0), -estimate[0])
            intervals.append(_time_constant(*poles, *period.seconds()))
        return intervals


def _time_constant(low: float, high: float, pole: float, period: float, error: float) -> Interval:
    """Only a pole between 0 and 1 has a time constant. Others leave an end open."""
    lower, upper, estimate = 0.0, math.inf, 0.0
    if period > 0.0:
        if 0.0 < low < 1.0:
            lower = max(period - error, 0.0) / -math.log(low) * (1.0 - _OUTWARD)
        if 0.0 < high < 1.0:
            upper = (period + error) / -math.log(high) * (1.0 + _OUTWARD)
        if 0.0 < pole < 1.0:
            estimate = period / -math.log(pole)
    return Interval("time_constant", lower, upper, min(max(estimate, lower), upper))
