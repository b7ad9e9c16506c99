"""A named interval, as every report gives it."""

import decimal
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.result import Result
from . import ranges


class Interval(NamedTuple):
    """As in Interval.msg."""

    name: str
    lower: float
    upper: float
    estimate: float

    @property
    def uncertainty(self) -> float:
        """Half the width, as a share of the middle."""
        return ranges.uncertainty((self.lower, self.upper))

    @property
    def has_sign(self) -> bool:
        """Whether it leaves out zero."""
        return self.lower > 0.0 or self.upper < 0.0


def parameter_intervals(names: Sequence[str], result: Result) -> list[Interval]:
    """Return a result's arrays as one interval for each parameter."""
    ends = (result.lower.tolist(), result.upper.tolist(), result.estimate.tolist())
    return list(map(Interval, names, *ends))


def rounded_up(value: float, digits: int = 3) -> float:
    """Return a number with few digits that is no smaller."""
    return float(rounded(float(value), digits, decimal.ROUND_CEILING))


def rounded_down(value: float, digits: int = 3) -> float:
    """Return a number with few digits that is no larger."""
    return float(rounded(float(value), digits, decimal.ROUND_FLOOR))


def rounded(value: float, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """Return `value` with at most this many significant digits."""
    if not math.isfinite(value):
        return str(value)
    context = decimal.Context(digits, rounding)
    number = context.normalize(decimal.Decimal(value + 0.0))
    return format(number, "f" if -5 <= number.adjusted() < 9 else "e")
