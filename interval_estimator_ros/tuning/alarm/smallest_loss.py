"""How sharp an alarm is: weakens the recorded machine until its rows would fail."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.rounding import Array
from ...model.averaged_form import AveragedForm
from ...model.healthy_set import HealthySet
from ...model.interpolation import interpolated
from ...settings.definitions import Settings
from .. import margins
from ..bound.averaged_errors import AveragedRows
from ..fit.filters import simulated_output
from ..fit.model import Model

# Losses are tried in steps of half a percent.
_LOSSES = np.linspace(0.005, 1.0, 200)


def smallest_loss(settings: Settings, model: Model) -> float:
    """Return the share of the first gain whose loss either half of the recording would show.

    Only single averaged rows count. The error that lasts shows a little more, but later.
    """
    if not settings.health_time:
        return math.nan
    period = model.samples.period
    time = max(round(settings.health_time / period), 1)
    dead = replace(
        model, samples=model.samples._replace(y=model.samples.y - _response(settings, model))
    )
    whole, without = AveragedRows.of(model, time), AveragedRows.of(dead, time)
    if not (whole and without):
        return math.inf
    healthy = HealthySet(settings)
    healthy.follow((period, period), None)
    lower, upper = np.transpose(healthy.centred)
    before, after = (_physical(each, model, settings) for each in (whole, without))
    bounds = (settings.health_bound + settings.health_offset) * whole.factors + whole.allowances

    def fails(half: Array, loss: float) -> bool:
        rows = before[half] + loss * (after[half] - before[half])
        z, y = rows[:, :-1], rows[:, -1]
        room = np.abs(z) @ (upper - lower) / 2 + bounds[half]
        return bool((np.abs(y - z @ (lower + upper) / 2) > room).any())

    halves = np.array_split(np.arange(len(before)), 2)
    places = (bisect_left(_LOSSES, True, key=partial(fails, each)) for each in halves)
    found = [float(_LOSSES[each]) for each in places if each < len(_LOSSES)]
    return min(margins.OVER_SMALLEST_LOSS * max(found), 1.0) if found else math.inf


def _response(settings: Settings, model: Model) -> Array:
    """Return the part of the output that the first input causes."""
    u = np.zeros_like(model.samples.u)
    u[0] = interpolated(model.samples.u[0]) - settings.health_center
    return simulated_output(u, model.structure._replace(offset=False), model.theta)


def _physical(rows: AveragedRows, model: Model, settings: Settings) -> Array:
    """Return (z, y) of each row, as in `AveragedForm`."""
    z = rows.x @ AveragedForm(model.structure).to_arx
    z[:, settings.na] -= settings.health_center * z[:, -1]
    return np.column_stack([z, rows.x @ model.theta / model.denominator + rows.errors])
