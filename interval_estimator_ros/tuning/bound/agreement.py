"""Cross-validation: do the parts of the data, each with its own fit and bound, give one gain?"""

from typing import NamedTuple

import numpy as np

from ...model import ranges
from ...model.ranges import Range
from ..search.candidates import Candidate
from .average_bound import Average, on_its_own


class Agreement(NamedTuple):
    """The gain's interval from each part that is long enough, by the part's number from 1."""

    gains: dict[int, Range]
    halves: bool
    """Whether the parts are the halves of one recording, and not several recordings."""

    @property
    def holds(self) -> bool:
        """Whether the intervals have a value in common."""
        lows, highs = zip(*self.gains.values(), strict=True)
        return bool(max(lows) <= min(highs))

    @property
    def candidates(self) -> list[Candidate]:
        """If they have none, the gains that the whole's interval must hold."""
        known = (each for each in self.gains.values() if ranges.uncertainty(each) < 1)
        return [] if self.holds else [Candidate(sum(each) / 2) for each in known]


def agreement(average: Average) -> Agreement | None:
    """Compare the recordings, or the halves of a single one. Return None with too few samples."""
    numbers, rows = average.model.samples.recording, average.model.rows
    parts = (np.cumsum(rows) > rows.sum() / 2).astype(int) if numbers is None else numbers
    found = {each + 1: on_its_own(average, parts == each) for each in range(parts[-1] + 1)}
    gains = {number: own.gain for number, own in found.items() if own}
    return Agreement(gains, numbers is None) if len(gains) > 1 else None
