"""Gives the core the rows of an equation of motion, and reads the machine's constants back."""

import math

import numpy as np

from ...core.result import Status
from ...core.rounding import HUGE, Array
from ...settings.definitions import Settings
from ..best_fit import BestFit
from ..cautious import scaled_estimator
from ..interval import Interval
from ..ranges import OUTWARD, Range
from ..standstill import STICKING
from .equations import Equation, Rows

# The machine has moved in a direction once it did so for this share of a row.
MOVED = 0.9


def slack(rows: Rows, sizes: Array, holding: float) -> Array:
    """Return what rows may be off by beyond their bound. `sizes` bounds (|theta|, 1)."""
    return rows.errors @ sizes + rows.at_rest * holding  # type: ignore[no-any-return]


class Constants:
    """The intervals from one start at a prior, which is for the published parameters.

    `late` is a limit on that parameter. If it is `cautious`, the intervals widen as the rows come
    near their bounds.
    """

    def __init__(
        self, equation: Equation, settings: Settings, prior: Array, late: float, cautious: bool
    ) -> None:
        self._equation, self._settings = equation, settings
        lower, upper = np.append(prior[0], -late), np.append(prior[1], late)
        self._sizes = np.append(np.maximum(-lower, upper), 1.0)
        self._core, self._scale = scaled_estimator(lower, upper, cautious, equation.ratios)
        self._result, self._fit = self._core.skip(), BestFit(len(lower))
        self._directions: set[float] = set()

    def take(self, row: Rows, bound: float) -> bool:
        """Return False if no constants explain this row together with those before it."""
        sizes = self._sizes
        holding = max(STICKING * sizes.item(self._equation.friction), self._settings.prior_friction)
        bound = (bound + float(slack(row, sizes, holding))) * OUTWARD
        if not bound <= HUGE:
            return True
        weight = math.ldexp(1.0, -math.frexp(bound)[1])
        x, left = row.values[:-1] * self._scale * weight, row.values.item(-1) * weight
        if not math.hypot(left, *x.tolist()) <= HUGE:
            return True
        result = self._core.update(x, left, bound * weight)
        if result.status is Status.REJECTED:
            return False
        self._result = result
        self._fit.add(row.values, bound)
        if abs(direction := row.values.item(self._equation.friction)) >= MOVED:
            self._directions.add(math.copysign(1.0, direction))
        np.multiply(np.maximum(-result.lower, result.upper), self._scale, sizes[:-1])
        return True

    def intervals(self, period: Range) -> list[Interval]:
        """Return the parameters and then the derived quantities."""
        result, equation, count = self._result, self._equation, len(self._equation.names)
        lower, upper = result.lower * self._scale, result.upper * self._scale
        best = self._best(lower, upper).tolist()
        seconds = period[1] if period[1] < math.inf else 0.0
        box = equation.physical(list(zip(lower.tolist(), upper.tolist(), strict=True)), seconds)
        ends = box[:count] + equation.derived(box, result.ratios, seconds)
        at_best = []
        if ratios := equation.ratios:
            at_best = (ratios[0] @ best / ((1 + ratios[1] @ best) or 1.0)).tolist()
        derived = equation.derived([(e, e) for e in best], [(e, e) for e in at_best], seconds)
        points = best[:count] + [(a + b) / 2 if math.isfinite(a + b) else 0.0 for a, b in derived]
        return [
            Interval(name, low, high, min(max(point, low), high))
            for name, (low, high), point in zip(
                self._settings.quantity_names, ends, points, strict=True
            )
        ]

    def _best(self, lower: Array, upper: Array) -> Array:
        """In one direction only the sum of ks and load shows. It is put down to ks, if it can."""
        best = self._fit.within(lower, upper)
        if len(self._directions) != 1:
            return best
        load, unloaded = self._equation.names.index("load"), best.copy()
        unloaded[self._equation.friction] += min(self._directions) * best[load]
        unloaded[load] = 0.0
        return unloaded if ((lower <= unloaded) & (unloaded <= upper)).all() else best
