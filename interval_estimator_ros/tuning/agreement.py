"""Tuning's check of itself: do the parts of the data, each tuned alone, give the same gain?"""

from typing import NamedTuple

import numpy as np

from ..model.interval import rounded
from .average_bound import Average, on_its_own
from .study import Rival

_DIGITS = 4


class Agreement(NamedTuple):
    """The gain's interval from each part that is long enough, by the part's name."""

    gains: dict[str, tuple[float, float]]
    rivals: list[Rival]

    @property
    def holds(self) -> bool:
        """Whether the intervals have a value in common."""
        lows, highs = zip(*self.gains.values(), strict=True)
        return bool(max(lows) <= min(highs))

    def __str__(self) -> str:
        parts = " and ".join(f"{_span(*ends)} in {name}" for name, ends in self.gains.items())
        verdict = "These agree." if self.holds else "These do not overlap."
        if sum(low * high > 0 for low, high in self.gains.values()) < 2:
            verdict = "So the parts cannot check each other."
        return f"With a fit and a bound for each part alone, the gain is {parts}. {verdict}"

    @property
    def objection(self) -> str:
        """A warning, or nothing."""
        if self.holds:
            return ""
        return (
            f"The parts of the data disagree. {self} The machine has changed, or is not linear "
            "over this range, so the bound was widened to cover all parts."
        )


def _span(low: float, high: float) -> str:
    return f"{rounded(low, _DIGITS)} to {rounded(high, _DIGITS)}" if low * high > 0 else "not known"


def agreement(average: Average) -> Agreement | None:
    """Compare the recordings, or the halves of a single one. Return None with too few samples."""
    samples, rows = average.model.samples, average.model.rows
    if samples.recording is None:
        first = np.cumsum(rows) <= rows.sum() / 2
        parts = {"the first half": first, "the second": ~first}
    else:
        numbers = range(samples.recording[-1] + 1)
        parts = {f"recording {each + 1}": samples.recording == each for each in numbers}
    found = {name: own for name, part in parts.items() if (own := on_its_own(average, part))}
    if len(found) < 2:
        return None
    known = [each for each in found.values() if each.gain_doubt < 1]
    rivals = [Rival(sum(each.gain) / 2, 0.0) for each in known]
    return Agreement({name: each.gain for name, each in found.items()}, rivals)
