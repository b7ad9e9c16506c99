"""Checks on the library's arguments. Each raises a ValueError that names the argument."""

import numbers
from typing import Any

import numpy as np

from .rounding import HUGE, Array

MAX_PARAMETERS = 64
MAX_RATIOS = 2 * MAX_PARAMETERS
MAX_HORIZON = 10_000
MIN_FORGETTING_FACTOR = 1e-6


def real_array(name: str, value: Any) -> Array:
    """Return `value` as a new array of floats."""
    try:
        array = np.asarray(value)
        # A masked entry is a missing value, whatever number lies under the mask.
        masked = type(value) is not np.ndarray and hasattr(value, "mask") and np.ma.is_masked(value)
        if array.dtype.kind in "biufO" and not masked:
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must hold real numbers, not {value!r}")


def vector(name: str, value: Any, n: int, *, minimum: float = -HUGE, scalar: bool = False) -> Array:
    """Return `value` with shape (n,). With `scalar`, one number stands for all n."""
    array = real_array(name, value)
    if scalar and array.ndim == 0:
        array = np.full(n, array)
    if array.shape != (n,):
        expected = f"be a scalar or have length {n}" if scalar else f"have length {n}"
        raise ValueError(f"{name} must {expected}, but has shape {array.shape}")
    if not (minimum <= array.min() and array.max() <= HUGE):
        raise ValueError(f"{name} must be finite, from {minimum:g} to {HUGE:g}, not {value!r}")
    return array


def number(name: str, value: Any, minimum: float = -HUGE, maximum: float = HUGE) -> float:
    """Return `value` as one float within the limits."""
    if isinstance(value, float):
        result = float(value)
    else:
        array = real_array(name, value)
        if array.ndim:
            raise ValueError(f"{name} must be a scalar, but has shape {array.shape}")
        result = float(array)
    if not minimum <= result <= maximum:
        raise ValueError(f"{name} must be finite, from {minimum:g} to {maximum:g}, not {value!r}")
    return result


def whole_number(name: str, value: Any, minimum: int, maximum: int) -> int:
    """Return `value` as an int within the limits."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and minimum <= value <= maximum):
        raise ValueError(
            f"{name} must be a whole number from {minimum} to {maximum}, not {value!r}"
        )
    return int(value)


def prior(lower: Any, upper: Any) -> tuple[Array, Array]:
    """Return both ends of the prior, which also fix the number of parameters."""
    shape = real_array("prior_lower", lower).shape
    if len(shape) != 1 or not 1 <= shape[0] <= MAX_PARAMETERS:
        raise ValueError(
            f"prior_lower must list 1 to {MAX_PARAMETERS} parameters, but has shape {shape}"
        )
    low = vector("prior_lower", lower, shape[0])
    high = vector("prior_upper", upper, shape[0])
    if (low > high).any():
        raise ValueError(f"prior_lower exceeds prior_upper at index {int(np.argmax(low > high))}")
    return low, high


def ratios(value: Any, n: int) -> tuple[Array, Array]:
    """Return the numerators, with shape (k, n), and their common denominator."""
    if value is None:
        return np.zeros((0, n)), np.zeros(n)
    try:
        numerators, denominator = value
        count = len(numerators)
    except (TypeError, ValueError):
        raise ValueError(f"ratios must be (numerators, denominator), not {value!r}") from None
    if count > MAX_RATIOS:
        raise ValueError(f"ratios must have at most {MAX_RATIOS} numerators, not {count}")
    rows = [vector("each numerator in ratios", row, n) for row in numerators]
    return np.array(rows).reshape(-1, n), vector("the denominator in ratios", denominator, n)
