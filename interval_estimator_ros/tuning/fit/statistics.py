"""The Bayesian information criterion (BIC), and the statistics of a fit's errors."""

import math

import numpy as np

from ...core.rounding import Array

# Half as much again as BIC, so that chance seldom buys a parameter.
_OVER_BIC = 1.5
# With this floor, a long recording does not buy parameters that hardly matter.
_LEAST_PENALTY = 0.02
# Noise's autocorrelation turns negative within so many lags, which are quicker without an FFT.
_NEAR_LAGS = 16
# So few values tell nothing of their own correlation.
_FEWEST_EFFECTIVE = 5.0
# The median size of normal noise is its standard deviation over this.
MEDIAN_TO_DEVIATION = 1.4826


def bic_penalty(samples: float) -> float:
    """Return what a needless parameter seldom takes off ln(variance)."""
    return _OVER_BIC * math.log(samples) / samples


def penalty(samples: float) -> float:
    """Return what a parameter must take off ln(variance) to be kept."""
    return max(bic_penalty(samples), _LEAST_PENALTY)


def effective_count(errors: Array) -> float:
    """Return about how many independent values these errors amount to.

    Misfit may change its sign at every sample, but it comes in bursts, which noise does not.
    """
    sizes = np.abs(errors)
    memory = max(_correlation_time(errors), _correlation_time(sizes - sizes.mean()))
    return max(len(errors) / memory, _FEWEST_EFFECTIVE)


def noise_deviation(errors: Array) -> float:
    """Return the standard deviation of the noise in these errors, whatever else is in them."""
    changes = np.abs(np.diff(errors[np.isfinite(errors)]))
    return MEDIAN_TO_DEVIATION * float(np.median(changes)) / math.sqrt(2) if len(changes) else 0.0


def kurtosis(errors: Array) -> float:
    """Return the mean fourth power of the known errors, in units of their RMS."""
    errors = errors[np.isfinite(errors)]
    squares = np.square(errors / (np.linalg.norm(errors) or 1.0))
    return len(errors) * float(squares @ squares)


def spectrum(values: Array) -> Array:
    """Return the FFT for correlations. An awkward length costs far more time and memory."""
    count = values.shape[-1]
    step = 2 ** max(count.bit_length() - 3, 0)
    return np.fft.rfft(values, 2 * step * -(-count // step))


def _correlation_time(values: Array) -> float:
    """Return the sum of the autocorrelation, on both sides, until it first turns negative."""
    count = len(values)
    products = np.array([values[k:] @ values[: count - k] for k in range(min(_NEAR_LAGS, count))])
    if not products[0]:
        return float(count)
    if not (products < 0).any():
        products = np.fft.irfft(np.abs(spectrum(values)) ** 2)[:count]
    return 2 * float(products[: np.argmax(products < 0) or count].sum() / products[0]) - 1
