"""A named interval, as every report gives it."""

import decimal
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.result import Result
from ..core.rounding import HUGE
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


def as_shown(end: float) -> float:
    """Return an end without what only covers underflow, and a limit of the arithmetic as none."""
    size = abs(end)
    return 0.0 if size < 1 / HUGE else math.copysign(math.inf, end) if size >= HUGE else end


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
    number = decimal.Context(digits, rounding).plus(decimal.Decimal(value))
    return spelled(number, number.adjusted())


def spelled(number: decimal.Decimal, size: int) -> str:
    """Return it without needless zeros, and with an exponent only if 10^size is far from 1."""
    return format(number.normalize(), "f" if -5 <= size < 9 else "e") if number else "0"
