"""The settings under `health`: what a healthy machine may do in another run."""

import decimal
from dataclasses import replace

import numpy as np

from ..core.rounding import Array
from ..model.averaged_form import AveragedForm
from ..model.interval import rounded
from ..settings.definitions import Settings
from .average_bound import Average, alarm_at, physical_ranges
from .bounds import rounded_up
from .expectations import ROOM_FOR_TIME_CONSTANT
from .model import Model
from .outliers import spread

# An offset may also change by this share of the output's spread, as on a slope or on a warmer day.
_ROOM_FOR_OFFSET = 0.05
# The alarm takes the shortest of these multiples of average.time at which its bound is within this
# share of the response, which shows a loss of a quarter. Failing that, it takes the sharpest.
_TIMES, _SHARP = (0.5, 1, 2, 4, 8), 0.03
# With a gain that is known less well than this, no sharp alarm would show a loss of a quarter.
_VAGUE = 0.15
# A bound needs a recording of this many times its time.
_FEWEST_AVERAGES = 16
_DIGITS, _LARGEST, _LONGEST_SECONDS = 3, 1e30, 86_400.0


def with_health(settings: Settings, model: Model, average: Average | None) -> Settings:
    """Return the settings with a range for each physical parameter, and the alarm's own average."""
    lower, upper = _limits(model, average, settings.friction_input).clip(-_LARGEST, _LARGEST).T
    settings = replace(
        settings,
        health_lower=tuple(float(rounded(e, _DIGITS, decimal.ROUND_FLOOR)) for e in lower.tolist()),
        health_upper=tuple(rounded_up(each, _DIGITS) for each in upper),
    )
    if not average or _is_vague(average):
        return settings
    longest = max(average.time, int(model.rows.sum()) // _FEWEST_AVERAGES)
    times = sorted({min(max(round(each * average.time), 1), longest) for each in _TIMES})
    found = filter(None, (alarm_at(average, time) for time in times))
    time, bound, lasting, _ = min(
        found, key=lambda e: max(e.bound / (e.response or e.bound), _SHARP)
    )
    seconds = min(rounded_up(time * model.samples.period, _DIGITS), _LONGEST_SECONDS)
    return replace(settings, health_time=seconds, health_bound=bound, health_lasting=lasting)


def _is_vague(average: Average) -> bool:
    """Whether so much misfit is left that the next run may have other misfit, and more."""
    return average.misfit and average.gain_doubt > _VAGUE


def _limits(model: Model, average: Average | None, friction: int | None) -> Array:
    structure = model.structure
    to_physical = AveragedForm(structure).to_physical
    fitted = to_physical @ model.theta / model.denominator
    ends = np.array(physical_ranges(average, to_physical) if average else np.c_[fitted, fitted])
    # Friction and the offset are uncertain by what the gain is, and the gain has its range.
    for place in [structure.input_parts[friction].start] if friction else []:
        ends[place] = fitted[place]
    if structure.offset:
        shifts = model.simulation.shifts if model.simulation else np.zeros(1)
        room = _ROOM_FOR_OFFSET * spread(model.samples.y)
        base = ends[-1] if average and _is_vague(average) else fitted[-1]
        ends[-1] = base + np.array([shifts.min() - room, shifts.max() + room])
    ends += np.outer(ROOM_FOR_TIME_CONSTANT * np.abs(fitted), [-1, 1])
    if structure.na == 1 and fitted[0] >= 0:  # a lag, however short, does not become a lead
        ends[0, 0] = max(ends[0, 0], 0.0)
    return ends
