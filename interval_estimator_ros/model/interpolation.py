"""Bridges short gaps with straight lines, and bounds the error of that interpolation.

The node and `tune` bridge the same gaps, and draw the same line through lost outputs. For a lost
input they differ: the node must hold for any value between its neighbours, and a fit takes the
line.

A `gap` has a line (y(k-1) .. y(k-na), the rest of x(k), y(k)) for each lost output and for the
known one after them, with the straight line filled in. The bounds have an entry for each lost one.
"""

from collections.abc import Sequence

import numpy as np

from ..core.rounding import Array
from .regressor import Structure

# A straight line stands in for this many samples, or for this share of the averaging time.
BRIDGED_SAMPLES, _BRIDGED_SHARE = 3, 0.1
# An output may be this many times as far from the line as an estimated model has it.
_MARGIN = 2.0
ROUGHLY_KNOWN = 1 / 3
"""A model whose dynamics are known to this share is within that margin."""


def longest_bridge(time: float) -> int:
    """Return how many samples in a row may be missing, for an averaging time in samples."""
    return max(BRIDGED_SAMPLES, round(_BRIDGED_SHARE * time))


def interpolated(values: Array) -> Array:
    """Return the values with a straight line over each stretch of NaN. One must be known."""
    lost, filled = np.isnan(values), values.copy()
    if lost.any():
        filled[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), values[~lost])
    return filled


def by_model(gap: Array, theta: Array, na: int) -> Array:
    """Follow a model from the output before the gap."""
    a, off = theta[:na].tolist(), [0.0] * na
    for residual in (gap[:, na:-1] @ theta[na:] - gap[:, :na] @ theta[:na] - gap[:, -1]).tolist():
        off.append(residual - sum(each * off[-1 - lag] for lag, each in enumerate(a)))
    # What it misses the next output by comes from noise or a wrong level, and is no curvature.
    return _MARGIN * np.abs(off[na:-1] - off[-1] * _shares(gap))  # type: ignore[no-any-return]


def between_neighbours(gap: Array) -> Array:
    """Needs no model, but counts the neighbours' noise as motion."""
    shares = _shares(gap)
    change: float = abs(gap[-1, -1] - gap[-2, -1]) * len(gap)
    return change * np.maximum(shares, 1.0 - shares)


def by_steps(gap: Array, structure: Structure, reach: Sequence[float]) -> Array:
    """Leave the outputs aside, so that a fault among them does not excuse itself.

    `reach` is how far a unit of each input can move the output in one sample.
    """
    steps, shares = np.abs(np.diff(gap, axis=0)).sum(axis=0), _shares(gap)
    parts = zip(structure.input_parts, reach, strict=True)
    kink: float = sum(each * steps[part].max() for part, each in parts)
    return kink * len(gap) * shares * (1.0 - shares)


def _shares(gap: Array) -> Array:
    return np.arange(1, len(gap)) / len(gap)
