"""How far apart some rows are, and how evenly. `steps` are the differences of their times."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.rounding import Array

FITTED_ROWS = 5000
"""This many rows, from the first, are enough to judge a time column and fit its period."""
# A step this share of the period off is still on the beat, and one this far off is still no gap.
ON_THE_BEAT, NO_GAP = 0.25, 0.5
_LONGEST_DELAY = 5  # ticks; a longer step is a pause
# As a share of the rows. The period can be that much shorter than a tick without being noticed.
_HARMLESS_SURPLUS = 0.001
# Among bursts, this share of the steps are taken to be no gaps.
_BETWEEN_BURSTS = 0.995


def steps_between(times: Sequence[float]) -> Array:
    """Subtract before rounding to floats, which have too few digits for nanoseconds since 1970."""
    return np.array([b - a for a, b in pairwise(times)], dtype=float)


def regular_share(steps: Array, period: float) -> float:
    """Return the share of the steps that are nearer to one period than to none or two."""
    return float(np.mean(np.abs(steps - period) <= NO_GAP * period))


def off_beat_share(steps: Array, period: float, most: float = np.inf) -> float:
    """Return the share of the steps that are not about one period, or up to `most` of them."""
    periods = steps / period
    return float(np.mean(np.abs(periods - periods.round().clip(1, most)) > ON_THE_BEAT))


def period_within_ticks(steps: Array) -> float:
    """Return the period if there are more rows than the times' last digit has ticks; or else 0."""
    tick = np.median(steps[steps > 0])
    # Leave out the pauses, with the rows that catch up after them. The start may be one too.
    after = steps[np.maximum.accumulate(np.arange(len(steps)) * (steps != 0))]
    steps = steps[(after > 0) & (after <= _LONGEST_DELAY * tick)]
    surplus = len(steps) - np.sum((steps / tick).round())
    return float(steps.mean()) if surplus > _HARMLESS_SURPLUS * len(steps) else 0.0


def longest_regular(steps: Array, period: float) -> float:
    """Return the longest step that shows no missing row."""
    bursts = np.median(steps) < NO_GAP * period
    return (float(np.quantile(steps, _BETWEEN_BURSTS)) if bursts else period) + NO_GAP * period
