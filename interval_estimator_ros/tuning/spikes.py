"""Finds isolated spikes in the output, which the node will reject and the bound need not cover.

A sample that is only a little too far off is no spike: the node might accept it, and lose the true
parameters. Nor is the misfit at a step of the input, which comes again at the next step.
"""

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .fit import least_squares
from .sample_arrays import SampleArrays

# The typical spike is at least this many times as far off as any other sample.
_APART = 3.0
# Spikes end where the sorted residuals fall by this factor.
_CLEAR_DROP = 2.0
# More than this share of the samples are noise, not spikes.
_MAX_SHARE = 0.03
# Spikes spoil the fit that should show them, so it is repeated without this share of the rows.
_TRIMMED, _TRIMMINGS = 0.15, 4
# An input steps where it moves this many times as far as it does in most samples.
_STEP, _MOST_SAMPLES = 3.0, 0.6
# An output is back if it is within this share of the misfit from where it was.
_BACK = 0.3
# This share of the spikes may still be hidden, right behind others.
_HIDDEN = 0.1


def spikes(samples: SampleArrays, structure: Structure) -> list[int]:
    """Return the positions of spikes. Once they are set aside, smaller ones may show."""
    x, y = samples.regressors(structure), samples.y
    known = samples.complete(structure.na, structure.lags)
    kept = known
    for _ in range(_TRIMMINGS):
        sizes = _misfit(x, y, kept, known)
        found = _not_at_steps(samples, structure, sizes, _outstanding(sizes, known, structure.na))
        if found and _stand_apart(samples, structure, found):
            return found
        kept = known & (sizes <= np.quantile(sizes[known], 1 - _TRIMMED))
    return []


def _misfit(x: Array, y: Array, fitted: Array, known: Array) -> Array:
    sizes = np.zeros(len(y))
    sizes[known] = np.abs(y[known] - x[known] @ least_squares(x[fitted], y[fitted]))
    return sizes


def _outstanding(sizes: Array, known: Array, na: int) -> list[int]:
    """One bad output shows in its own residual and in the next `na`. Return the first of each."""
    peaks = np.flatnonzero((sizes == _running_max(sizes, na, na)) & (sizes > 0))
    peaks = peaks[np.argsort(-sizes[peaks])][: int(_MAX_SHARE * np.count_nonzero(known)) + 2]
    heights = sizes[peaks]
    drops = np.flatnonzero(heights[:-1] > _CLEAR_DROP * heights[1:])
    if not drops.size:  # spikes of all sizes leave no clear drop
        drops = np.flatnonzero(heights[:-1] > _APART * heights[-1:])
    if not drops.size:
        return []
    usual = heights[drops[-1] + 1]
    starts = np.maximum(peaks[: drops[-1] + 1] - na, 0).tolist()
    return sorted({k + int(np.argmax(sizes[k : k + na + 1] > usual)) for k in starts})


def _not_at_steps(
    samples: SampleArrays, structure: Structure, sizes: Array, found: list[int]
) -> list[int]:
    at_step = np.zeros(len(sizes), dtype=bool)
    for u, lags in zip(samples.u, structure.lags, strict=True):
        changes = np.nan_to_num(np.abs(u - np.roll(u, 1)))
        moves = np.roll(_running_max(changes, len(lags) + structure.na + 1, 2), lags[0])
        at_step |= moves > _STEP * np.quantile(moves, _MOST_SAMPLES)
    # An output that is back at once where it was did not follow the input.
    at_step &= ~(np.abs(np.roll(samples.y, -1) - np.roll(samples.y, 1)) < _BACK * sizes)
    if 2 * np.count_nonzero(at_step[found]) <= len(found):
        return found  # no more than chance puts there
    return [position for position in found if not at_step[position]]


def _stand_apart(samples: SampleArrays, structure: Structure, found: list[int]) -> bool:
    """Whether they still stand out from a plain fit to all the other samples."""
    rest = samples.without(found).complete(structure.na, structure.lags)
    if np.count_nonzero(rest) <= 2 * structure.size:
        return False
    known = samples.complete(structure.na, structure.lags)
    sizes = _misfit(samples.regressors(structure), samples.y, rest, known)
    others = np.sort(sizes[rest])[-1 - min(int(_HIDDEN * len(found)), int(rest.sum()) - 1)]
    return bool(np.median(_running_max(sizes, 0, structure.na)[found]) > _APART * others)


def _running_max(values: Array, before: int, after: int) -> Array:
    padded = np.pad(values, (before, after))
    windows = np.lib.stride_tricks.sliding_window_view(padded, before + after + 1)
    largest: Array = windows.max(axis=1)
    return largest
