"""The alarm's own averaging time, and the errors beyond which it is a fault."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.averaged_form import AveragedForm
from ...model.averaging import SETTLED, averaged
from ...model.interval import rounded_up
from ...settings.definitions import Settings
from .. import margins
from ..bound import Bounded
from ..bound.average_bound import Average
from ..bound.averaged_errors import AveragedRows, bound_for_hours, sensor_rounding
from ..fit.filters import all_pole
from ..fit.model import Model

# The alarm's time is one of these multiples of average.time.
_TIMES = (0.5, 1, 2, 4, 8)
# A bound needs a recording of this many times its time.
_FEWEST_AVERAGES = 16
# The most that the settings allow.
_LONGEST_SECONDS = 86_400.0


def with_error_bounds(settings: Settings, loads: Sequence[Bounded]) -> Iterator[Settings]:
    """Yield the settings with each health.time, the shortest first, and bounds for every load."""
    averages = [each.average for each in loads if each.average]
    if not (averages and settings.inputs):
        yield settings
        return
    usual, count = averages[0].time, min(int(each.model.rows.sum()) for each in averages)
    longest = max(usual, count // _FEWEST_AVERAGES)
    for time in sorted({min(max(round(each * usual), 1), longest) for each in _TIMES}):
        found = list(filter(None, (_bounds_at(each, time) for each in averages)))
        if len(found) == len(averages):
            seconds = min(rounded_up(time * averages[0].model.samples.period), _LONGEST_SECONDS)
            bound, lasting = map(rounded_up, np.max(found, axis=0))
            yield replace(settings, health_time=seconds, health_bound=bound, health_lasting=lasting)


def _bounds_at(average: Average, time: int) -> tuple[float, float] | None:
    """Return the bound on a row and on the error that lasts, for averages over `time` samples.

    Noise alone needs a bound that lasts for months, in which some command will come late.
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
    margin = (
        margins.OVER_AVERAGED_MISFIT
        if average.misfit
        else margins.OVER_AVERAGED_NOISE * margins.FOR_MONTHS
    )
    bound = max(margin * rows.sizes.max(), least)
    lasting = (margins.LASTING_MISFIT if average.misfit else margins.LASTING_NOISE) * bound
    return bound, lasting + sensor_rounding(model)


def _error_if_late(model: Model, time: int) -> float:
    """Return the averaged error if a step of one acts a sample late, as on a busy computer.

    A healthy machine may be slower too, which covers some of it.
    """
    na, den = model.structure.na, model.denominator
    late = averaged(np.ones(1), na, time)
    change = averaged(den * all_pole(model.theta[:na], np.ones(SETTLED * time)), na, time)
    for coefficient in (AveragedForm(model.structure).to_physical @ model.theta)[:na] / den:
        change = np.diff(change, prepend=0.0)
        late -= margins.ROOM_FOR_OTHERS * np.abs(coefficient * change)
    return max(float(late.max()), 0.0)
