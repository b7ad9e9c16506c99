"""Physical quantities of an ARX model.

    gain = (b1 + ... + b_nb) / (1 + a1 + ... + a_na), for each input
    time constant = -period / ln(-a1), if na = 1
    kv = 1 / gain,    ka = time constant / gain,    ks = -(gain of sign(output)) / gain
    kg = hypot(gains of sin(angle) and cos(angle)) / |gain|, or else -offset / (b1 + ... + b_nb)

The core bounds the gains over the whole feasible set. The time constant rises with -a1 and with the
period, so the ends of their intervals give its own. `second_order` has what two poles give, and
`Settings.derived_names` says which quantities a model has.
"""

import math
from collections.abc import Sequence

from ..core.result import Result
from ..settings.definitions import Settings
from . import ranges
from .averaged_estimate import AveragedBounds
from .interval import Interval
from .ranges import ANYTHING, OUTWARD, Range
from .regressor import Structure
from .second_order import frequency_and_damping

# The power of the period in the unit of each quantity that has one.
_SECONDS = {"time_constant": 1, "ka": 1, "natural_frequency": -1}
_NEVER_NEGATIVE = ("time_constant", "natural_frequency")


class Derived:
    """Tells the core which ratios to bound, and reads the quantities from a result."""

    def __init__(self, settings: Settings) -> None:
        self.names = list(settings.derived_names)
        self._structure = Structure.of(settings)
        self._parts = self._structure.input_parts
        self._averaged, self._friction = bool(settings.average_time), settings.friction_input
        self._gravity = settings.gravity_inputs if settings.gravity else None
        self._timed = [(i, _SECONDS[name]) for i, name in enumerate(self.names) if name in _SECONDS]
        # The last intervals, with the period as the unit of time, and the array that they are for.
        self._in_periods: list[Interval] = []
        self._source: object = None

    @property
    def ratios(self) -> tuple[list[list[float]], list[float]]:
        """The estimator's argument of that name."""

        def ones(part: slice) -> list[float]:
            return [float(part.start <= index < part.stop) for index in range(self._structure.size)]

        return [ones(part) for part in self._parts], ones(slice(0, self._structure.na))

    def intervals(
        self, result: Result, period: Range, averaged: AveragedBounds | None = None
    ) -> list[Interval]:
        """Return the quantities, in the order of `names`. `period` is as in a `Sample`."""
        if result.estimate is not self._source:
            self._source, self._in_periods = result.estimate, self._from(result, averaged)
        intervals = self._in_periods.copy()
        for index, power in self._timed:
            intervals[index] = _in_seconds(intervals[index], period, power)
        return intervals

    def _from(self, result: Result, averaged: AveragedBounds | None) -> list[Interval]:
        na, theta = self._structure.na, result.estimate.tolist()
        denominator = 1.0 + sum(theta[:na])
        points = [sum(theta[part]) / denominator if denominator else 0.0 for part in self._parts]
        ends = list(result.ratios)
        if na == 1:
            low, high = -result.upper.item(0), -result.lower.item(0)
            ends.append((_time_constant(low, 0.0), _time_constant(high, math.inf)))
            points.append(_time_constant(-theta[0], 0.0))
        if self._averaged:
            box = list(zip(result.lower.tolist(), result.upper.tolist(), strict=True))
            ends += self._further(box, result.ratios, averaged)
            at_point = self._further([(p, p) for p in theta], [(p, p) for p in points], None)
            points += [0.5 * (a + b) if math.isfinite(a + b) else 0.0 for a, b in at_point]
        return [
            Interval(name, lower, upper, min(max(point, lower), upper))
            for name, (lower, upper), point in zip(self.names, ends, points, strict=True)
        ]

    def _further(
        self, box: list[Range], gains: Sequence[Range], averaged: AveragedBounds | None
    ) -> list[Range]:
        """Return the quantities that come with averaging."""
        found: list[Range] = []
        if self._structure.na == 2:
            found += frequency_and_damping(box[0], box[1], averaged.lags if averaged else ())
        elif self._structure.na == 1 and self._parts:
            # The time constant and the gain move together, so ka comes from the sum of the b.
            b = ranges.total(*box[self._parts[0]])
            b = ranges.common(b, averaged.first_input) if averaged else b
            lag = (_lag_shape(-box[0][1]), _lag_shape(-box[0][0]))
            found += [ranges.inverse(gains[0]), ranges.product(lag, ranges.inverse(b))]
            if self._friction:
                low, high = gains[self._friction]
                found.append(ranges.product((-high, -low), found[0]))
            if self._gravity:
                load = ranges.length(*(gains[each] for each in self._gravity))
                found.append(ranges.product(load, ranges.length(found[0])))
            elif self._gravity is not None:
                found.append(ranges.product((-box[-1][1], -box[-1][0]), ranges.inverse(b)))
        # Ends cross only if the model has no such quantity, or if a bound is false.
        return [each if each[0] <= each[1] else ANYTHING for each in found]


def _time_constant(pole: float, otherwise: float) -> float:
    """Only a pole between 0 and 1 has a time constant. Others leave an end open."""
    return -1.0 / math.log(pole) if 0.0 < pole < 1.0 else otherwise


def _lag_shape(pole: float) -> float:
    """Return (1 - pole) times the time constant, which rises from 0 to 1 with the pole."""
    return 1.0 if pole >= 1.0 else (1.0 - pole) * _time_constant(pole, 0.0)


def _in_seconds(interval: Interval, period: Range, power: int) -> Interval:
    name, lower, upper, estimate = interval
    shortest, longest = period
    if longest == math.inf:
        return Interval(name, 0.0 if name in _NEVER_NEGATIVE else -math.inf, math.inf, 0.0)
    estimate *= (0.5 * (shortest + longest)) ** power
    if power < 0:
        shortest, longest = 1.0 / longest, 1.0 / shortest if shortest else math.inf
    if lower >= 0.0 < upper:
        lower, upper = lower * shortest / OUTWARD, upper * longest * OUTWARD
    else:
        lower, upper = ranges.product((lower, upper), (shortest, longest))
    return Interval(name, lower, upper, estimate)
