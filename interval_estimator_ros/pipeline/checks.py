"""Compares intervals with the ranges that the user expects, and keeps an alarm up.

After a fault the estimate restarts from the prior, which decides nothing. So a check that is
`outside` stays so until the interval is `inside` again.
"""

import decimal
import math
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from ..model.interval import Interval, as_shown, rounded

INSIDE, UNDECIDED, OUTSIDE = "inside", "undecided", "outside"
_DIGITS = 4


class Check(NamedTuple):
    """The range expected of a quantity, and the interval on which the verdict rests."""

    name: str
    lower: float
    upper: float
    interval: tuple[float, float] = (-math.inf, math.inf)
    doubted: bool = False
    """Whether the interval's bounds may be false, so that it is no evidence of a fault."""

    @property
    def verdict(self) -> str:
        """Whether all of the interval is in the range, none of it, or a part."""
        low, high = self.interval
        if self.is_apart and not self.doubted:
            return OUTSIDE
        return INSIDE if self.lower <= low and high <= self.upper else UNDECIDED

    @property
    def is_apart(self) -> bool:
        """Whether none of the interval is in the range, also if that is `doubted`."""
        return self.interval[1] < self.lower or self.interval[0] > self.upper

    def __str__(self) -> str:
        low = rounded(as_shown(self.interval[0]), _DIGITS, decimal.ROUND_FLOOR)
        high = rounded(as_shown(self.interval[1]), _DIGITS, decimal.ROUND_CEILING)
        relation = "partly in" if self.verdict == UNDECIDED else self.verdict
        if self.doubted and self.is_apart:
            relation = "but only by bounds that are in doubt, so it may yet be in"
        return (
            f"{self.name} is in [{low}, {high}], {relation} the expected range "
            f"[{self.lower}, {self.upper}]"
        )


Ranges = Mapping[str, tuple[float, float]] | Iterable[tuple[str, tuple[float, float]]]


class Checks:
    """One estimator's checks, in the order of their ranges. Without any, this is false."""

    def __init__(self, ranges: Ranges) -> None:
        self._checks: dict[str, Check] = {}
        self.changes = 0
        """Goes up whenever a verdict or a range has changed."""
        self.expect(ranges)

    def __iter__(self) -> Iterator[Check]:
        return iter(self._checks.values())

    def __len__(self) -> int:
        return len(self._checks)

    @property
    def verdict(self) -> str:
        """The worst of the verdicts."""
        verdicts = {check.verdict for check in self}
        return next((each for each in (OUTSIDE, UNDECIDED) if each in verdicts), INSIDE)

    def judge(self, intervals: Iterable[Interval], doubted: Container[str] = ()) -> None:
        """Take the latest intervals. Those of quantities without a range are passed over.

        Of two with one name the last counts, so a parameter never passes for a derived quantity.
        """
        checks = self._checks
        for interval in {each[0]: each for each in intervals}.values():
            old = checks.get(interval[0])
            if old is None:
                continue
            new = Check(old.name, old.lower, old.upper, interval[1:3], old.name in doubted)
            if new == old:
                continue
            before, after = old.verdict, new.verdict
            if (before, after) != (OUTSIDE, UNDECIDED):
                checks[old.name] = new
                self.changes += before != after

    def expect(self, ranges: Ranges) -> None:
        """Go on with other ranges. An alarm stays if its interval is outside the new range too."""
        old = self._checks
        self._checks = {
            name: Check(name, *ends, *old[name][3:]) if name in old else Check(name, *ends)
            for name, ends in dict(ranges).items()
        }
        self.changes += self._checks != old

    def clear(self) -> None:
        """Forget the intervals, and with them the alarms."""
        self._checks = {each.name: Check(each.name, each.lower, each.upper) for each in self}
        self.changes += 1
