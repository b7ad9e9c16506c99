"""Leaves out the stretches in which the machine is held, as by an emergency stop or an end stop."""

import math
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ..fit.filters import simulated_output
from ..fit.output_error import Fit
from ..fit.statistics import noise_deviation
from ..read.sample_arrays import LEAST_SAMPLES, SampleArrays, stretches
from .dataset import Dataset

# A reading within this many deviations of zero may be a standstill.
_STILL_DEVIATIONS = 3.0
# A machine is held if it rests for this many samples while its model moves at this many times the
# band of a standstill, and this share of its top speed.
_LEAST_HELD, _CLEARLY_MOVING, _OF_TOP_SPEED = 5, 3.0, 0.15
# It must also move at this many times its own median error, which is over three deviations.
_BEYOND_MISFIT = 5.0
# Where the model's error falls below this share of what it has in a stall, that has not begun.
_BEGUN = 0.1
# A machine at rest may be this many times its response time late to move. After so long, a
# simulation has also forgotten where it began.
_LATE_START = 3.0
# Stalls that take more than this share of the samples are the machine's way.
_MOST_STALLED = 0.35
# They are believed only if they hold this share of the squared error.
_STALLS_SHARE = 0.25


def without_stalls(data: Dataset, fit: Fit) -> Dataset | None:
    """Return the data with the stalls that this fit shows, if they differ from those so far."""
    y, whole = data.plain.y, replace(data, stalled=None, standstill=0.0).samples.simulable()
    if (friction := data.settings.friction_input) is not None:
        whole.u[friction] = np.sign(np.nan_to_num(y))
    band, pace = standstill_band(data.plain, fit), fit.response_time
    simulated, before = simulated_output(whole.u, fit.structure, fit.theta), 0
    # It runs on across gaps, and so from one recording into the next.
    simulated[(whole.age < _LATE_START * pace) & (whole.age < np.arange(len(y)))] = np.nan
    stalled = _stalls(y, simulated, band, pace, brief=data.stalled is not None)
    if data.stalled is not None:
        # A better fit tells anew where each began, so only the rests themselves are kept.
        stalled, before = stalled | (data.stalled & (np.abs(y) <= band)), data.stalled.sum()
    squares = np.nan_to_num(y - simulated) ** 2
    if not before and squares[stalled].sum() < _STALLS_SHARE * squares.sum():
        return None
    if stalled.sum() in (0, before) or stalled.sum() > _MOST_STALLED * len(y):
        return None
    other = replace(data, stalled=stalled)
    return other if other.samples.fittable >= LEAST_SAMPLES else None


def standstill_band(samples: SampleArrays, fit: Fit) -> float:
    """Return how far from zero the output may read while the machine stands still."""
    return _STILL_DEVIATIONS * noise_deviation(fit.errors) + samples.resolution


def stalled_times(data: Dataset) -> list[list[tuple[int, int]]]:
    """Return for each recording the first and the last time of each stall."""
    times, numbers = data.plain.times, data.plain.recording
    found: list[list[tuple[int, int]]] = [[] for _ in data.excerpts]
    if data.stalled is not None and times is not None:
        for number, each in enumerate(found):
            marked = data.stalled if numbers is None else data.stalled & (numbers == number)
            each += [(int(times[start]), int(times[end - 1])) for start, end in stretches(marked)]
    return found


def _stalls(y: Array, simulated: Array, band: float, pace: float, brief: bool) -> Array:
    """Return where the output rests under commands that move it elsewhere, and its way there.

    In a dead zone it rests under all commands of that size, and behind backlash it is only late to
    start, so neither is a stall. `pace` is the model's response time, in samples. `brief` stalls
    count too, for a machine that is known to have some.
    """
    size, resting = np.nan_to_num(np.abs(simulated)), np.abs(y) <= band
    resting |= np.roll(resting, 1) & np.roll(resting, -1)  # noise may leave the band for a sample
    found, errors = np.zeros(len(y), dtype=bool), np.nan_to_num(np.abs(y - simulated))
    misfit = _BEYOND_MISFIT * float(np.nanmedian(np.abs(y - simulated)))
    driven = size > max(_CLEARLY_MOVING * band, _OF_TOP_SPEED * size.max(), misfit)
    reach = math.ceil(pace) | 1  # an error that only passes through zero is no good fit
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
            # The stall began after the last stretch of that length in which the model was right.
            right = stretches(errors[:start] < _BEGUN * errors[held].max())
            begun = max((last - 1 for first, last in right if last - first >= reach), default=0)
            found[begun:end] = True
    return found
