"""Runs the settings through the node's own pipeline, on the recordings that they come from."""

import math
from collections.abc import Sequence

from ...model.interval import Interval
from ...runs.run import Run
from ..bound import Bounds
from ..preprocess.dataset import Dataset
from ..preprocess.loads import Load
from ..preprocess.stalls import stalled_times

# An interval is well known if it is within this share of its middle.
WELL_KNOWN = 0.25


def trial_runs(data: Dataset, bounds: Bounds) -> list[Run]:
    """Return what the pipeline makes of each recording, without its stalls."""
    pairs = zip(data.excerpts, stalled_times(data), strict=True)
    return [excerpt.run(bounds.settings, stalls) for excerpt, stalls in pairs]


def keeps_the_models(runs: Sequence[Run], loads: Sequence[Load], bounds: Bounds) -> bool:
    """Whether every run ends with its fitted parameters inside, and never had to restart."""
    numbers = [each.numbers for each in loads] or [range(len(runs))]
    for own, (model, _) in zip(numbers, bounds.loads, strict=True):
        # Each recording has an offset of its own.
        shared = slice(len(model.theta) - (bounds.settings.offset and len(own) > 1))
        for result in (runs[each].last.result for each in own):
            if not ((result.lower <= model.theta) & (model.theta <= result.upper))[shared].all():
                return False
    return not any(run.contradicted for run in runs)


def combined(runs: Sequence[Run], common: bool, parameters: bool = False) -> list[Interval]:
    """Return what all runs allow, or else all that any of those which know it well allows."""
    found = []
    for each in zip(*(run.parameters * parameters + run.derived() for run in runs), strict=True):
        best = min(each, key=lambda interval: interval.uncertainty)
        lower, upper = max(e.lower for e in each), min(e.upper for e in each)
        if not (common and lower <= upper):
            known = [e for e in each if e.uncertainty <= max(WELL_KNOWN, best.uncertainty)]
            lower, upper = min(e.lower for e in known), max(e.upper for e in known)
        # Where the other runs rule out the best one's fit, the middle is nearer to all than an end.
        is_left = lower <= best.estimate <= upper or not math.isfinite(upper - lower)
        estimate = min(max(best.estimate, lower), upper) if is_left else (lower + upper) / 2
        found.append(Interval(best.name, lower, upper, estimate))
    return found
