"""Linear filters: a model's simulation, and the high-pass that takes out a drift."""

import math

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import interpolated
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays

SLOWEST_POLE = 1 - 1e-7
# Added to what is filtered, so that no decaying response becomes subnormal, which is slow.
TINY = 1e-140
# What changes more slowly than in this share of the recording is a drift. The filter for that
# takes five times as long to forget its start.
_DRIFT, DRIFT_START = 0.02, 0.1


def all_pole(a: Array, values: Array) -> Array:
    """Return values / A(q). scipy.signal would take longer to import than all the filtering."""
    from scipy.linalg.lapack import dtbtrs

    if not (len(a) and values.size):
        return values
    diagonals = np.tile(np.append(1.0, a), values.shape[-1]).reshape(-1, len(a) + 1).T
    return np.asarray(dtbtrs(diagonals, values.T, "L", "N", "U")[0].T)


def stabilized(a: Array) -> Array:
    """Draw any unstable pole in to the unit circle, so that a simulation stays finite."""
    poles = np.roots(np.concatenate([[1.0], a]))
    if np.all(np.abs(poles) <= SLOWEST_POLE):
        return a
    return np.array(np.poly(poles / np.maximum(np.abs(poles) / SLOWEST_POLE, 1.0)).real[1:])


def simulated_output(u: Array, structure: Structure, theta: Array) -> Array:
    """Return the output that these inputs give, from rest and across all gaps."""
    push = np.full(u.shape[1], theta[-1] if structure.offset else 0.0)
    for weight, (index, lag) in zip(theta[structure.na :], structure.taps, strict=False):
        push += weight * np.pad(u[index], (lag, 0), "edge")[: len(push)]
    return all_pole(stabilized(theta[: structure.na]), push + TINY)


def high_passed(samples: SampleArrays) -> SampleArrays:
    """Return the signals without their drift, which a linear machine relates just the same."""
    count, signals = len(samples.y), np.vstack([samples.u, samples.y])
    a = np.array([-math.exp(-1 / (_DRIFT * count))])
    for each in signals:
        known, whole = np.isfinite(each), interpolated(each)
        each[known] = all_pole(a, np.diff(whole, prepend=whole[0]))[known]
    passed = samples._replace(u=signals[:-1], y=signals[-1])
    return passed.cut(np.arange(count) < DRIFT_START * count)
