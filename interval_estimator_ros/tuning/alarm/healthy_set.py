"""The settings under `health`: what a healthy machine may do in another run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.averaged_form import AveragedForm
from ...model.averaging import SETTLED, averaged
from ...model.interval import rounded_down, rounded_up
from ...settings.definitions import Settings
from .. import margins
from ..bound.average_bound import Average
from ..bound.averaged_errors import AveragedRows, bound_for_hours, sensor_rounding
from ..fit.filters import all_pole
from ..fit.model import Model
from ..fit.spikes import spread

# The alarm takes the shortest of these multiples of average.time at which its bound is within this
# share of the response, which shows a loss of a quarter. Failing that, it takes the sharpest.
_TIMES, _SHARP = (0.5, 1, 2, 4, 8), 0.03
# With a gain that is known less well than this, no sharp alarm would show a loss of a quarter.
_VAGUE = 0.15
# A bound needs a recording of this many times its time.
_FEWEST_AVERAGES = 16
# The most that the settings allow.
_LARGEST, _LONGEST_SECONDS = 1e30, 86_400.0


def with_health(settings: Settings, model: Model, average: Average | None, load: float) -> Settings:
    """Return the settings with a range for each physical parameter, and the alarm's own average.

    `load` is how much a cause that the model lacks can add to a healthy machine's output.
    """
    lower, upper = _limits(model, average, settings.friction_input).clip(-_LARGEST, _LARGEST).T
    settings = replace(
        settings,
        health_lower=tuple(map(rounded_down, lower)),
        health_upper=tuple(map(rounded_up, upper)),
        health_offset=_room_for_load(model),
    )
    if not average or _is_vague(average):
        return replace(settings, health_offset=rounded_up(settings.health_offset + load))
    longest = max(average.time, int(model.rows.sum()) // _FEWEST_AVERAGES)
    times = sorted({min(max(round(each * average.time), 1), longest) for each in _TIMES})
    found = filter(None, (_alarm_at(average, time) for time in times))
    time, bound, lasting, _ = min(
        found, key=lambda e: max(e.bound / (e.response or e.bound), _SHARP)
    )
    seconds = min(rounded_up(time * model.samples.period), _LONGEST_SECONDS)
    if load:
        bound, lasting = (rounded_up(each + load) for each in (bound, lasting))
    return replace(settings, health_time=seconds, health_bound=bound, health_lasting=lasting)


def _room_for_load(model: Model) -> float:
    if model.structure.offset or not model.structure.nb:
        return 0.0
    part = model.structure.input_parts[0]
    gain = abs(model.theta[part].sum()) / model.denominator
    top = gain * np.abs(model.x[model.rows, part.start]).max()
    return min(rounded_up(margins.ROOM_FOR_LOAD * top), _LARGEST)


class _Alarm(NamedTuple):
    """The errors beyond which averages over `time` samples show a fault."""

    time: int
    bound: float
    lasting: float
    response: float
    """The largest average that the input has caused."""


def _alarm_at(average: Average, time: int) -> _Alarm | None:
    """Return the bounds for one averaging time.

    Misfit needs no margin, since the healthy ranges give one. Noise alone needs a bound that lasts
    for months, in which some command will come late.
    """
    model = average.model
    rows = AveragedRows.of(model, time)
    if not rows:
        return None
    least = margins.FOR_MONTHS * bound_for_hours(model, time, rows.deviation, average.misfit)
    part = model.structure.input_parts[0]
    gain = abs(model.theta[part].sum()) / model.denominator
    if not average.misfit:
        least += gain * np.ptp(model.x[model.rows, part.start]) * _error_if_late(model, time)
    margin = 1.0 if average.misfit else margins.OVER_AVERAGED_NOISE * margins.FOR_MONTHS
    bound = rounded_up(max(margin * rows.sizes.max(), least))
    lasting = (margins.LASTING_MISFIT if average.misfit else margins.LASTING_NOISE) * bound
    lasting = rounded_up(lasting + sensor_rounding(model))
    return _Alarm(time, bound, lasting, float(gain * np.abs(rows.x[:, part.start]).max()))


def _error_if_late(model: Model, time: int) -> float:
    """Return the averaged error if a step of one acts a sample late, as on a busy computer.

    A healthy machine may be slower too, which covers some of it.
    """
    na, den = model.structure.na, model.denominator
    late = averaged(np.ones(1), na, time)
    change = averaged(den * all_pole(model.theta[:na], np.ones(SETTLED * time)), na, time)
    for coefficient in (AveragedForm(model.structure).to_physical @ model.theta)[:na] / den:
        change = np.diff(change, prepend=0.0)
        late -= margins.ROOM_FOR_TIME_CONSTANT[0] * np.abs(coefficient * change)
    return max(float(late.max()), 0.0)


def _is_vague(average: Average) -> bool:
    """Whether so much misfit is left that the next run may have other misfit, and more."""
    return average.misfit and average.gain_uncertainty > _VAGUE


def _limits(model: Model, average: Average | None, friction: int | None) -> Array:
    structure = model.structure
    to_physical = AveragedForm(structure).to_physical
    fitted = to_physical @ model.theta / model.denominator
    ends = np.array(average.ranges(to_physical) if average else np.c_[fitted, fitted])
    # Friction and the offset are uncertain by what the gain is, and the gain has its range.
    for place in [structure.input_parts[friction].start] if friction else []:
        ends[place] = fitted[place]
    if structure.offset:
        shifts = model.fit.shifts if model.fit else np.zeros(1)
        room = margins.ROOM_FOR_OFFSET * spread(model.samples.y)
        base = ends[-1] if average and _is_vague(average) else fitted[-1]
        ends[-1] = base + np.array([shifts.min() - room, shifts.max() + room])
    ends += np.outer(margins.ROOM_FOR_TIME_CONSTANT[0] * np.abs(fitted), [-1, 1])
    if structure.na == 1 and fitted[0] >= 0:  # a time constant does not become negative
        ends[0, 0] = max(ends[0, 0], 0.0)
    return ends
