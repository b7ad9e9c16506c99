"""Runs the settings through the node's own pipeline, on the recordings that they come from."""

from collections.abc import Sequence

from ...model.interval import Interval
from ...runs.run import Run
from ..bound import Bounds
from ..preprocess.dataset import Dataset
from ..preprocess.stalls import stalled_times

# An interval is well known if it is within this share of its middle.
WELL_KNOWN = 0.25


def trial_runs(data: Dataset, bounds: Bounds) -> list[Run]:
    """Return what the pipeline makes of each recording, without its stalls."""
    pairs = zip(data.excerpts, stalled_times(data), strict=True)
    return [excerpt.run(bounds.settings, stalls) for excerpt, stalls in pairs]


def keeps_the_model(runs: Sequence[Run], bounds: Bounds) -> bool:
    """Whether every run ends with the fitted parameters inside, and never had to restart."""
    theta = bounds.model.theta
    # Each recording has an offset of its own.
    shared = slice(len(theta) - (bounds.settings.offset and len(runs) > 1))
    results = (run.last.result for run in runs)
    inside = all(((e.lower <= theta) & (theta <= e.upper))[shared].all() for e in results)
    return inside and not any(run.contradicted for run in runs)


def combined(runs: Sequence[Run], common: bool) -> list[Interval]:
    """Return what all runs allow, or else all that any of those which know it well allows."""
    found = []
    for each in zip(*(run.derived() for run in runs), strict=True):
        best = min(each, key=lambda interval: interval.uncertainty)
        lower, upper = max(e.lower for e in each), min(e.upper for e in each)
        if not (common and lower <= upper):
            known = [e for e in each if e.uncertainty <= max(WELL_KNOWN, best.uncertainty)]
            lower, upper = min(e.lower for e in known), max(e.upper for e in known)
        found.append(Interval(best.name, lower, upper, min(max(best.estimate, lower), upper)))
    return found
