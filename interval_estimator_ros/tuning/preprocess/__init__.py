"""Step 2: makes the changes that an engineer would before trusting a linear model.

Most effects show only beside a model. So each version of the data gets a preliminary model, the
pilot, from the structure search, and the last one is passed on.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...logs.progress import progress
from ...model.regressor import Structure
from ..findings import Finding, Kind
from ..fit.model import Model, predictor, simulator, with_fit
from ..fit.order_selection import best_model
from ..read.recorded import Recorded
from . import nonlinearity_selection as nonlinearity
from .dataset import Dataset
from .direction import is_a_position, recorded_direction
from .feedback import is_feedback, is_the_controller
from .instability import growth_time
from .integrator import differentiated
from .loads import Load, best_loads, differing_recordings
from .rate_limit import with_rate_limit
from .stalls import without_stalls
from .timeout import with_timeout
from .wrapping import unwrapped

# One effect can hide another, and the model that stood in for them spoils both.
_ROUNDS = 3


class Preprocessed(NamedTuple):
    """The data to model, and its pilot model."""

    data: Dataset
    model: Model
    forms: Sequence[nonlinearity.Form] = ()
    """The static nonlinearities that were compared on it."""
    obstacle: Finding | None = None
    """Why no model of a machine that settles can be had from it."""
    condition: str = ""
    """The one that leaves out a direction which was never driven."""
    loads: Sequence[Load] = ()
    """If the recordings differ, those that are alike with their own pilot, the slowest first."""

    @property
    def by_load(self) -> list["Preprocessed"]:
        """Each load as data by itself. Recordings that are all alike are one load."""
        return [Preprocessed(each.data, each.model) for each in self.loads] or [self]

    @property
    def is_position(self) -> bool:
        """Whether the output is one."""
        return bool(self.model.fit) and is_a_position(self.data, self.model)

    @property
    def hidden_by_feedback(self) -> bool:
        """Whether the data shows only a controller."""
        return bool(self.obstacle and self.obstacle.kind is Kind.FEEDBACK)

    @property
    def changes(self) -> list[Finding]:
        """All that was changed in the settings."""
        direction = [Finding(Kind.ONE_DIRECTION, self.condition)] * bool(self.condition)
        return [*self.data.changes, *nonlinearity.findings(self.data, self.model), *direction]


def preprocess(recorded: Recorded, for_design: bool) -> Preprocessed:
    """Raise an InputError if there is nothing to model.

    A loop has any limit on the rate within it, and the lag which that causes. So `for_design` such
    a limit is never taken out of the machine.
    """
    data = Dataset(**vars(recorded))
    if for_design and (free := [e.without_any("slew") for e in data.inputs]) != [*data.inputs]:
        data = data.with_signals([*free, data.output])
    data.check()
    data = unwrapped(data)
    if not data.inputs:
        return _with_pilot(data)
    if is_feedback(data.plain):
        ones = (1,) * len(data.inputs)
        model = with_fit(predictor(data.plain, Structure(1, ones, ones, offset=True)))
        return Preprocessed(data, model, obstacle=Finding(Kind.FEEDBACK, data.inputs[0].text))
    found = _with_pilot(data)
    if growth := growth_time(found.model.output_error) * data.plain.period:
        found = found._replace(obstacle=Finding(Kind.UNSTABLE, "", (math.log(2) * growth,)))
    else:
        rate = differentiated(data, found.model)
        found = _without_nonlinear_effects(_with_pilot(rate) if rate else found, not for_design)
        found = _with_loads(found)
    return found._replace(condition=recorded_direction(found.data, found.model))


def _with_pilot(data: Dataset) -> Preprocessed:
    data.check()
    return Preprocessed(data, best_model(data.samples, data.groups))


def _without_nonlinear_effects(found: Preprocessed, slews: bool) -> Preprocessed:
    for _ in progress(range(_ROUNDS), "fitting"):
        before = found.data
        for step in (without_stalls, with_timeout):
            if data := step(found.data, found.model.output_error):
                found = _with_pilot(data)
        if not found.forms:  # otherwise they were compared on this very data
            found = _with_forms(found)
            if data := nonlinearity.with_best_form(found.data, found.model, found.forms):
                other = _with_pilot(data)
                found = found if is_the_controller(data, other.model.output_error) else other
        for _ in range(_ROUNDS if slews and not found.model.exact else 0):
            if not (data := with_rate_limit(found.data, found.model.output_error)):
                break
            found = _with_pilot(data)
        if found.data is before:
            break
    return found if found.forms else _with_forms(found)


def _with_loads(found: Preprocessed) -> Preprocessed:
    """What differs between loads can pass for poles or a nonlinearity, so search each alone."""
    if not (numbers := differing_recordings(found.data, found.model)):
        return found
    linear = replace(found.data, maps={}, slew=0.0, adds_friction=False, standstill=0.0)
    alone = (_without_nonlinear_effects(_with_pilot(linear.only([e])), True) for e in numbers)
    versions = [(each.data, each.model) for each in (found, *alone)]
    data, loads = best_loads(found.data, numbers, versions)
    like = loads[0].model.output_error
    pooled = like.refitted(data.samples_like(found.model.output_error))
    return Preprocessed(
        data, simulator(data.samples.without(np.isnan(pooled.samples.y)), pooled), loads=loads
    )


def _with_forms(found: Preprocessed) -> Preprocessed:
    return found._replace(forms=nonlinearity.compared_forms(found.data, found.model))
