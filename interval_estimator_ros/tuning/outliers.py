"""Outputs that no model of the machine should explain: spikes, and stretches in which it stalls."""

import math

import numpy as np

from ..core.rounding import Array
from ..model.spikes import WINDOW
from .sample_arrays import SampleArrays

# A spike is this many deviations of the noise off, or this share of the output's spread if that is
# more. Above this share of the samples, they are the signal.
_SPIKE_DEVIATIONS, _LEAST_SPIKE, _MOST_SPIKES = 6.0, 0.05, 0.03
_MEDIAN_TO_DEVIATION = 1.4826
# A reading within this many deviations of zero may be a standstill.
_STILL_DEVIATIONS = 3.0
# A machine is held if it rests for this many samples while its model moves at this many times the
# band of a standstill, and this share of its top speed.
_LEAST_HELD, _CLEARLY_MOVING, _OF_TOP_SPEED = 5, 3.0, 0.15
# It must also move at this many times its own median error, which is over three deviations.
_BEYOND_MISFIT = 5.0
# Where the model's error falls below this share of what it has in a stall, that has not begun.
_BEGUN = 0.1
# A machine at rest may be this many times its lag and delay late to move.
_LATE_START = 3.0


def off_the_median(values: Array) -> Array:
    """Return how far each is from the median of those around it, as average.spike measures."""
    from scipy.ndimage import median_filter

    known, sizes = np.isfinite(values), np.zeros(len(values))
    sizes[known] = np.abs(values[known] - median_filter(values[known], WINDOW, mode="mirror"))
    return sizes


def deviation(errors: Array) -> float:
    """Return the standard deviation of the noise in these errors, whatever else is in them."""
    changes = np.abs(np.diff(errors[np.isfinite(errors)]))
    return _MEDIAN_TO_DEVIATION * float(np.median(changes)) / math.sqrt(2) if len(changes) else 0.0


def spikes(samples: SampleArrays, errors: Array) -> Array:
    """Return which outputs stand out from their neighbours, both as read and in their errors."""
    floor = max(_LEAST_SPIKE * spread(samples.y), 2 * samples.resolution)
    size = max(_SPIKE_DEVIATIONS * deviation(errors), floor)
    found: Array = (off_the_median(errors) > size) & (off_the_median(samples.y) > size / 2)
    return found if found.mean() <= _MOST_SPIKES else np.zeros_like(found)


def spread(y: Array) -> float:
    """Return a standard deviation that spikes do not change."""
    return float(np.nanstd(y.clip(*np.nanquantile(y, [_MOST_SPIKES, 1 - _MOST_SPIKES]))))


def standstill_band(samples: SampleArrays, errors: Array) -> float:
    """Return how far from zero the output may read while the machine stands still."""
    return _STILL_DEVIATIONS * deviation(errors) + samples.resolution


def in_doubt(y: Array, band: float) -> Array:
    """Return the outputs before which sign(y) was not known, as noise.standstill has it."""
    before = np.roll(y, 1)
    doubted: Array = (np.abs(y) <= band) | (np.abs(before) <= band) | (before * y < 0)
    return doubted


def stalls(y: Array, simulated: Array, band: float, pace: float, brief: bool) -> Array:
    """Return where the output rests under commands that move it elsewhere, and its way there.

    In a dead zone it rests under all commands of that size, and behind backlash it is only late to
    start, so neither is a stall. `pace` is the model's lag and delay, in samples. `brief` stalls
    count too, for a machine that is known to have some.
    """
    from scipy.ndimage import maximum_filter1d

    size, resting = np.nan_to_num(np.abs(simulated)), np.abs(y) <= band
    resting |= np.roll(resting, 1) & np.roll(resting, -1)  # noise may leave the band for a sample
    found, errors = np.zeros(len(y), dtype=bool), np.nan_to_num(np.abs(y - simulated))
    misfit = _BEYOND_MISFIT * float(np.nanmedian(np.abs(y - simulated)))
    driven = size > max(_CLEARLY_MOVING * band, _OF_TOP_SPEED * size.max(), misfit)
    reach = math.ceil(pace) | 1  # an error that only passes through zero is no good fit
    lately = maximum_filter1d(errors, reach, origin=reach // 2)
    for start, end in stretches(resting):
        held = start + np.flatnonzero(driven[start:end])
        if len(held) < (1 if brief else _LEAST_HELD):
            continue
        if not (start and driven[start]) and len(held) < _LATE_START * pace:
            continue
        top = held[size[held].argmax()]
        alike = (simulated * simulated[top] > 0) & (size <= size[top]) & (size > size[top] / 2)
        alike[start:end] = False
        if 2 * resting[alike].sum() < alike.sum():
            well = np.flatnonzero(lately[:start] < _BEGUN * errors[held].max())
            found[well.max(initial=0) : end] = True
    return found


def stretches(marked: Array) -> list[tuple[int, int]]:
    """Return where each run of marked samples begins, and the position after its end."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
