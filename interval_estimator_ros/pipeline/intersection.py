"""What is published with averaging: the part that both estimates have in common."""

import numpy as np

from ..core.result import Result
from ..core.rounding import Array
from ..model import ranges
from ..model.averaged_estimate import AveragedBounds
from ..model.ranges import Range

Common = tuple[Array, Array, Array, tuple[Range, ...]]


class Intersection:
    """Most samples change neither estimate, and then get the same arrays as the one before."""

    def __init__(self) -> None:
        self._averaged: AveragedBounds | None = None
        self._seen: tuple[object, ...] = ()
        self._common: Common | None = None

    def of(self, result: Result, averaged: AveragedBounds) -> Common | None:
        """Return both ends, the estimate and the gains, or None if nothing is common."""
        seen = (result.lower.tobytes(), result.upper.tobytes(), result.ratios)
        if averaged is self._averaged and seen == self._seen and averaged.estimate is not None:
            return self._common
        self._averaged, self._seen, self._common = averaged, seen, None
        lower, upper = np.fmax(result.lower, averaged.lower), np.fmin(result.upper, averaged.upper)
        gains = tuple(map(ranges.common, result.ratios, averaged.gains))
        if not (np.count_nonzero(lower > upper) or any(low > high for low, high in gains)):
            # Sensor noise biases least squares far less on the averaged rows.
            estimate = result.estimate if averaged.estimate is None else averaged.estimate
            self._common = lower, upper, np.fmin(np.fmax(estimate, lower), upper), gains
        return self._common
