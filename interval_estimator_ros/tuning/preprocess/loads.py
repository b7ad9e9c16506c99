"""Gives recordings parameters of their own where they differ, as under different loads.

One fit to all of them would take the difference for an error, whose bound would hide any fault.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.errors import InputError
from ..fit.model import Model, simulator
from ..fit.output_error import MANY_STEPS, Fit, fitted
from .dataset import Dataset

# A recording can have parameters of its own if its gain's standard error is within this share.
_DETERMINED = 0.1


class Load(NamedTuple):
    """Some of the recordings, by their numbers from 0, and the model that they share."""

    numbers: Sequence[int]
    data: Dataset
    model: Model


def differing_recordings(data: Dataset, pooled: Model) -> list[int]:
    """Return those that can have their own parameters, if any of them needs that."""
    if len(data.excerpts) < 2 or not pooled.fit:
        return []
    found, differ, spikes = [], False, _spikes(pooled)
    for number in range(len(data.excerpts)):
        try:
            own = _load(data, [number], pooled, spikes).model.output_error
        except InputError:  # as when the machine was parked
            continue
        if own.settles and _standard_error(own) < _DETERMINED * abs(own.gains[0]):
            errors = pooled.fit.errors[data.plain.numbers == number]
            shared = replace(own, variance=float(np.nanmean(errors**2)) + own.floor)
            found.append(number)
            differ |= own.beats(shared)
    return found if differ and len(found) > 1 else []


def best_loads(
    data: Dataset, numbers: Sequence[int], versions: Sequence[tuple[Dataset, Model]]
) -> tuple[Dataset, list[Load]]:
    """Return the data and its loads, the slowest first, under the version that suits them best.

    A version is a nonlinearity and a structure, and the first is that of all recordings together.
    Each of these `numbers` becomes a load, and every other recording joins the one that suits it.
    """
    tried, spikes = [], _spikes(versions[0][1])
    for version, model in versions:
        whole = data.with_nonlinearity_of(version)
        try:
            tried.append((whole, [_load(whole, [each], model, spikes) for each in numbers]))
        except InputError:  # one recording's dead zone may take in all of another
            continue
    data, loads = min(tried, key=lambda each: sum(map(_cost, each[1])))
    for number in sorted(set(range(len(data.excerpts))) - set(numbers)):
        joined = [_load(data, sorted([*e.numbers, number]), e.model, spikes) for e in loads]
        place = min(range(len(loads)), key=lambda i: _cost(joined[i]) - _cost(loads[i]))
        loads[place] = joined[place]
    return data, sorted(loads, key=lambda each: -each.model.output_error.response_time)


def _spikes(pooled: Model) -> Array:
    return np.asarray(np.isnan(pooled.samples.y) & (pooled.samples.age > 0))


def _load(data: Dataset, numbers: Sequence[int], like: Model, spikes: Array) -> Load:
    part, other = data.only(numbers), like.output_error
    part.check()
    samples = part.samples.without(spikes[np.isin(data.plain.numbers, numbers)])
    structure = other.structure._replace(offset=True)
    fit = fitted(samples.simulable(), structure, other.a, MANY_STEPS)
    return Load(numbers, part, simulator(samples, fit))


def _cost(load: Load) -> float:
    fit = load.model.output_error
    size = fit.structure.size + load.data.nonlinearity_size
    return math.log(fit.variance) + fit.penalty * size if fit.settles else math.inf


def _standard_error(fit: Fit) -> float:
    return fit.gain_sensitivity() * math.sqrt(fit.variance * fit.count / fit.effective_count)
