"""The healthy machines: each load's fit, with room for another run. Misfit is left to the bound."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ...model.averaged_form import AveragedForm
from ...model.interval import rounded, rounded_down, rounded_up
from ...model.ranges import Range
from ...settings.definitions import Settings
from .. import margins
from ..bound import Bounded, Bounds
from ..fit.model import Model
from ..fit.spikes import spread
from ..validate import Validation
from ..validate.pipeline_trial import WELL_KNOWN, combined

# The most that the settings allow.
_LARGEST = 1e30


def with_healthy_ranges(bounds: Bounds, validation: Validation, is_position: bool) -> Settings:
    """Return the settings with `expect`, and with a range for each physical parameter."""
    settings = bounds.settings
    if settings.inputs:
        settings = _with_commands(settings, bounds.loads, is_position)
    each = np.array([_ranges(settings, load, is_position) for load in bounds.loads])
    lower, upper = np.clip(
        [each[..., 0].min(axis=0), each[..., 1].max(axis=0)], -_LARGEST, _LARGEST
    )
    settings = replace(
        settings,
        health_lower=tuple(map(rounded_down, lower)),
        health_upper=tuple(map(rounded_up, upper)),
    )
    return replace(settings, expect=tuple(_expected(settings, bounds.model, validation)))


def _with_commands(settings: Settings, loads: Sequence[Bounded], is_position: bool) -> Settings:
    """Return the settings with what the first input's recorded values decide."""
    commands = np.concatenate([each.model.samples.u[0] for each in loads])
    commands = commands[np.isfinite(commands)]
    largest = float(np.abs(commands).max())
    gain = min(_gain(each.model) for each in loads)
    settings = replace(settings, health_weak_gain=rounded_up((1 - margins.LOSS_RULED_OUT) * gain))
    if not is_position:
        reach = rounded_up(margins.BEYOND_COMMANDS * largest)
        settings = replace(settings, health_reach=(reach, *settings.health_reach[1:]))
    if settings.offset:
        center = _center(loads[0].model, commands, is_position)
        return replace(settings, health_center=float(rounded(center, 4)))
    response = gain * largest * _moved(commands, is_position)
    return replace(settings, health_offset=rounded_up(margins.ROOM_FOR_LOAD * response))


def _center(model: Model, commands: Array, is_position: bool) -> float:
    """Return the command from which the gain's room counts, to make it a share of the response."""
    nearest = float(np.clip(0.0, commands.min(), commands.max()))
    if is_position or not (nearest and _gain(model)):
        return nearest
    # The output may be zero far from a command of zero, as for a pulse width.
    at_rest = -_fitted(model)[-1] / _fitted(model)[model.structure.na]
    return float(np.median([0.0, at_rest, commands.mean()]))


def _moved(commands: Array, is_position: bool) -> float:
    """A position's room is a share of how far it moves, and not of where it is."""
    largest, swing = np.nanmax(np.abs(commands)), np.nanmax(commands) - np.nanmin(commands)
    return float(swing / largest) if is_position and swing < largest else 1.0


def _fitted(model: Model) -> Array:
    return np.asarray(AveragedForm(model.structure).to_physical @ model.theta / model.denominator)


def _gain(model: Model) -> float:
    return abs(float(_fitted(model)[model.structure.na]))


def _vagueness(load: Bounded, directions: Array) -> Array:
    """Return how far the fit itself may be off in each direction."""
    if not load.average:
        return np.zeros(len(directions))
    fit = load.model.output_error
    share = min(margins.ROOM_IF_VAGUE * math.sqrt(fit.response_time / fit.count), 1.0)
    return np.asarray(share * np.ptp(load.average.ranges(directions), axis=1) / 2)


def _ranges(settings: Settings, load: Bounded, is_position: bool) -> Array:
    """Return both ends for each physical parameter."""
    model, structure, center = load.model, load.model.structure, settings.health_center
    directions, first = AveragedForm(structure).to_physical.copy(), structure.na
    if center:
        directions[-1] += center * directions[first]
    fitted = directions @ model.theta / model.denominator
    rooms = margins.ROOM_FOR_OTHERS * np.abs(fitted)
    for index, part in enumerate(structure.input_parts):
        if index != settings.friction_input:
            rooms[part.start] = margins.ROOM_FOR_GAIN * abs(fitted[part.start])
    moved = _moved(model.samples.u[0], is_position) if settings.inputs else 1.0
    if structure.offset:
        rooms[-1] *= margins.ROOM_FOR_GAIN / margins.ROOM_FOR_OTHERS * moved if center else 1.0
        rooms[-1] += margins.ROOM_FOR_OFFSET * spread(model.samples.y)
    elif settings.inputs:
        rooms[first] *= moved
    # The change between runs and the fit's own error are independent.
    ends = fitted[:, None] + np.outer(np.hypot(rooms, _vagueness(load, directions)), [-1, 1])
    if structure.offset and model.fit:
        ends[-1] += model.fit.shifts.min(), model.fit.shifts.max()
    if structure.na == 1 and fitted[0] >= 0:  # a time constant does not become negative
        ends[0, 0] = max(ends[0, 0], 0.0)
    return np.asarray(ends)


def _expected(
    settings: Settings, model: Model, validation: Validation
) -> Iterator[tuple[str, Range]]:
    """Yield the same ranges for the first gain, and for the quantities that the recording shows."""
    seen = combined(validation.runs, common=False)
    ends = list(zip(settings.health_lower, settings.health_upper, strict=True))
    for index, (gain, part) in enumerate(zip(seen, model.structure.input_parts, strict=False)):
        if not index or (index != settings.friction_input and gain.has_sign):
            yield gain.name, ends[part.start]
    best = {
        e.name: e
        for e in sorted(
            (e for run in validation.runs for e in run.derived()), key=lambda e: -e.uncertainty
        )
    }
    if "time_constant" in best and best["time_constant"].uncertainty <= WELL_KNOWN:
        # c1 is pole / (1 - pole).
        low, high = (model.samples.period / np.log1p(1 / e) if e > 0 else 0.0 for e in ends[0])
        yield "time_constant", (rounded_down(low), rounded_up(high))
