"""Finds angles and counters that wrap around, and unwraps them."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ...signals.quaternions import ANGLES
from ..findings import Finding, Kind
from ..fit.model import predictor
from ..read.sample_arrays import SampleArrays
from .dataset import Dataset

# Angles in radians and in degrees, and counters of 8 to 32 bits.
_SPANS = (math.tau, 360.0, *(2.0**bits for bits in range(8, 33)))
# Logs round their values, so pi may be written as 3.142.
_SPAN_SLACK = 1.002
# Unwrapping must leave at most this share of the error of a quick fit, and spare an input only if
# that costs less than this factor.
_UNWRAPPED_ERROR, _SAME_ERROR = 0.5, 1.05
_QUICK_POLES, _QUICK_LAGS = 2, 4


def unwrapped(data: Dataset) -> Dataset:
    """Return the data with `unwrap` around each signal that needs it."""
    signals = list(data.signals)
    span, chosen = _wrapping(data.plain, [{*each.functions} <= {*ANGLES} for each in signals])
    for index in chosen:
        signals[index] = signals[index].within("unwrap", *[f"{span:.0f}"] * (span != math.tau))
        change = Finding(Kind.WRAPS, data.signals[index].text, result=signals[index].text)
        data = data.noting(change)
    return data.with_signals(signals) if chosen else data


def _wrapping(samples: SampleArrays, free: Sequence[bool]) -> tuple[float, Sequence[int]]:
    """Return a span, and which of the `free` signals wrap around it. The output is the last."""
    signals = [*samples.u, samples.y]
    least = _UNWRAPPED_ERROR * _quick_error(samples, signals)
    found: tuple[float, Sequence[int]] = (0.0, ())
    for span in _SPANS:
        possible = [i for i, each in enumerate(signals) if free[i] and _may_wrap(each, span)]
        # Each alone, or all together, as a setpoint wraps with its angle.
        for chosen in [[each] for each in possible] + [possible] * (len(possible) > 1):
            tried = [_unwrapped(s, span) if i in chosen else s for i, s in enumerate(signals)]
            error = _quick_error(samples, tried)
            if error < least:
                least, found = error / _SAME_ERROR, (span, chosen)
    return found


def _may_wrap(values: Array, span: float) -> bool:
    values = values[np.isfinite(values)]
    reach = _SPAN_SLACK * span
    inside = np.abs(values).max() <= reach / 2 or 0 <= values.min() <= values.max() <= reach
    return bool(inside and np.abs(np.diff(values)).max() > span / 2)


def _unwrapped(values: Array, span: float) -> Array:
    known, result = np.isfinite(values), values.copy()
    result[known] = np.unwrap(values[known], period=span)
    return result


def _quick_error(samples: SampleArrays, signals: Sequence[Array]) -> float:
    """A wrap that is left in, or one that is made up, shows as a huge error of prediction."""
    *u, y = signals
    samples, count = samples._replace(y=y, u=np.reshape(u, samples.u.shape)), len(u)
    structure = Structure(_QUICK_POLES, (_QUICK_LAGS,) * count, (1,) * count, offset=True)
    if samples.complete(structure.na, structure.lags).sum() <= 2 * structure.size:
        return math.inf
    return math.sqrt(np.nanmean(predictor(samples, structure).residuals ** 2))
