"""Sets spikes aside before a fit. `model/spikes.py` has the rule."""

import numpy as np

from ...core.rounding import Array
from ...model.spikes import distance_from_median
from ..read.sample_arrays import LEAST_SAMPLES, SampleArrays
from .arx import best_predictor
from .filters import simulated_output
from .model import Model, predictor
from .statistics import noise_deviation

# A spike is this many deviations of the noise off, or this share of the output's spread if that is
# more. Above this share of the samples, they are the signal.
_DEVIATIONS, _LEAST_SPIKE, _MOST_SPIKES = 6.0, 0.05, 0.03
_ROUNDS = 3


def predictor_without_spikes(samples: SampleArrays) -> Model:
    """Spikes spoil the fit that would show them, so the first look is at the output alone."""
    found, u = _spikes(samples, samples.y), samples.simulable().u
    for _ in range(_ROUNDS):
        rest = samples.without(found)
        rest = rest if rest.fittable >= LEAST_SAMPLES else samples
        model = predictor(rest, best_predictor(rest))
        errors = samples.y - simulated_output(u, model.structure, model.theta)
        before, found = found, _spikes(samples, errors)
        if np.array_equal(before, found):
            break
    return model


def spread(y: Array) -> float:
    """Return a standard deviation that spikes do not change."""
    return float(np.nanstd(y.clip(*np.nanquantile(y, [_MOST_SPIKES, 1 - _MOST_SPIKES]))))


def _spikes(samples: SampleArrays, errors: Array) -> Array:
    """Return which outputs stand out from their neighbours, both as read and in their errors."""
    floor = max(_LEAST_SPIKE * spread(samples.y), 2 * samples.resolution)
    size = max(_DEVIATIONS * noise_deviation(errors), floor)
    found: Array = distance_from_median(errors) > size
    found &= distance_from_median(samples.y) > size / 2
    return found if found.mean() <= _MOST_SPIKES else np.zeros_like(found)
