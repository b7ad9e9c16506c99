"""How far the machine's frequency response may be from a fit's, times |A|.

Around each frequency, the fit's error is regressed on what the input gives through 1 / A. What the
model lacks shows in the coefficient, and what the input did not excite shows in its standard error.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import BRIDGED_SAMPLES, interpolated
from .output_error import Fit

# A window reaches this share of its frequency to either side, and has at least so many bins.
_REACH, _FEWEST_BINS = 0.08, 8
# A resonance can be sharper than that, and counts if it stands out of a narrow window. A loop is
# unsafe only by a trend, which shows in a broad one.
_NARROW_REACH, _BROAD_REACH = 0.015, 0.3
# In standard errors: what is added to the coefficient, which chance has already made larger in some
# windows; what is surely more than chance; and what stands out among the many narrow windows.
_ERRORS, _SURELY, _STANDS_OUT = 2.0, 3.0, 4.0
_NODE_STEP = 1.015  # from one window to the next
# A stretch fades in and out over this share of its length, or its ends would pass for steps.
_FADE = 0.03
# Where the data says nothing, the machine is taken to have no resonance that is damped by less than
# 2%. Such a one stands this many times above the model.
_HIGHEST_PEAK = 25.0


class FrequencyErrors(NamedTuple):
    """Each has an entry for each of the `angles`, which are in radians for each sample."""

    angles: Array
    share: Array
    trend: Array
    """The same as `share`, for what is broader than a resonance."""
    misfit: Array
    """The part of `share` that more data would not take away."""
    noise: Array
    """The variance of white noise that is as strong as what the input does not explain."""


def frequency_errors(fit: Fit, index: int) -> FrequencyErrors:
    """Return them for the response to one input."""
    a, b = np.append(1.0, fit.a), fit.theta[fit.structure.input_parts[index]]
    u, delay = fit.samples.u[index], fit.structure.nk[index]
    weights, changes = _changes(fit.errors)
    inputs, outputs = np.fft.rfft([weights * np.diff(u), weights * changes])[:, 1:]
    bins = math.tau * np.arange(1, len(inputs) + 1) / len(changes)
    back = np.exp(-1j * bins)
    inputs *= back**delay / np.polyval(a[::-1], back)
    steps = math.ceil(math.log(len(bins), _NODE_STEP))
    nodes = np.unique(np.geomspace(1, len(bins), steps + 1).round().astype(int))
    found, error, left = _regressed(inputs, outputs, nodes, _REACH)
    sharp, its_error, _ = _regressed(inputs, outputs, nodes, _NARROW_REACH)
    broad, broad_error, _ = _regressed(inputs, outputs, nodes, _BROAD_REACH)
    misfit = np.maximum(
        sharp * (sharp > _STANDS_OUT * its_error), found * (found > _SURELY * error)
    )
    angles, back = bins[nodes - 1], back[nodes - 1]
    below = np.abs(np.polyval(a[::-1], back))
    envelope = np.maximum.accumulate((np.abs(np.polyval(b[::-1], back)) / below)[::-1])[::-1]
    share = np.maximum(found, misfit) + _ERRORS * error
    share = np.minimum(share, misfit + _HIGHEST_PEAK * envelope * below)
    trend = np.maximum(np.minimum(broad + _SURELY * broad_error, share), misfit)
    noise = left / (weights @ weights) / (2 * np.sin(angles / 2)) ** 2
    return FrequencyErrors(angles, share, trend, misfit, noise)


def _changes(errors: Array) -> tuple[Array, Array]:
    """Return a weight for each step from one error to the next, and the steps."""
    known = np.flatnonzero(np.isfinite(errors))
    weights = np.zeros(len(errors) - 1)
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > BRIDGED_SAMPLES + 1) + 1):
        length = stretch[-1] - stretch[0]
        inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 1
        fading = np.minimum(inward / (_FADE * length + 1), 1.0)
        weights[stretch[0] : stretch[-1]] = np.sin(math.pi / 2 * fading) ** 2
    return weights, np.diff(interpolated(errors))


def _regressed(x: Array, y: Array, nodes: Array, reach: float) -> tuple[Array, Array, Array]:
    """Return for each node the coefficient's size, its standard error and the residual's power."""
    counts = np.maximum((2 * reach * nodes).astype(int), _FEWEST_BINS).clip(max=len(x))
    starts = (nodes - 1 - counts // 2).clip(0, len(x) - counts)
    found = []
    for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
        inputs, outputs = x[start : start + count], y[start : start + count]
        power = np.vdot(inputs, inputs).real + np.finfo(float).tiny ** 0.5
        coefficient = np.vdot(inputs, outputs) / power
        residuals = outputs - coefficient * inputs
        left = np.vdot(residuals, residuals).real / (count - 1)
        found.append((abs(coefficient), math.sqrt(left / power), left))
    size, error, left = np.transpose(found)
    return size, error, left
