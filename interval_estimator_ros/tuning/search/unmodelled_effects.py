"""Effects that the model lacks: a late log, gravity without its inputs, or a loop's rate limit.

Each is a hypothesis that changes the inputs as the effect would. The intervals allow for them all,
and one is named if its fit is far better.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.interpolation import interpolated
from ...settings.errors import InputError
from ..findings import Finding, Kind
from ..fit.model import Model
from ..fit.output_error import Fit
from ..preprocess.dataset import Dataset
from ..preprocess.rate_limit import rough_rate_limit

# A signal is the output's angle if its rate has this correlation with the output.
_IS_THE_ANGLE = 0.5


class Effect(NamedTuple):
    """The fit that allows for it, and what it then says."""

    fit: Fit
    finding: Finding
    has_time_constant: bool = True
    lead: int = 0
    """By how many samples the output moves too early. Then the machine's delay is not known."""
    load: float = 0.0
    """The most that it can add to the output, in poses that the recording may not have had."""

    def is_shown_beside(self, base: Fit) -> bool:
        """Whether the data speaks for it, with every input that it adds counted."""
        return self.fit.beats(base, max(len(self.fit.gains) - len(base.gains), 1))


def tried_effects(data: Dataset, model: Model, for_design: bool) -> Iterator[Effect]:
    """Yield each that could be tried."""
    base = model.output_error
    if data.groups:
        yield from _late_log(data, base)
    if not model.leaves_noise:
        if for_design:
            yield from _rate_limit(data, base)
        yield from _gravity(data, base)


def _late_log(data: Dataset, base: Fit) -> Iterator[Effect]:
    """The output moves before the input that drives it."""
    fit, lead = base.advanced(data.groups[0])
    if lead:
        early = lead + 1 - base.structure.nk[0]
        finding = Finding(Kind.LATE_LOG, data.inputs[0].text, (early * data.plain.period,))
        yield Effect(fit, finding, lead=early)


def _rate_limit(data: Dataset, base: Fit) -> Iterator[Effect]:
    if found := rough_rate_limit(data, base):
        finding = Finding(Kind.RATE_LIMIT, data.inputs[0].text, (found.rate,))
        yield Effect(found.fit, finding, has_time_constant=False)


def _gravity(data: Dataset, base: Fit) -> Iterator[Effect]:
    if data.named.gravity_inputs or not data.neighbours:
        return
    try:
        names, excerpts = data.neighbours()
        inputs = (*data.named.inputs, *names)
        settings = replace(data.named, inputs=inputs, input_sensor=(0.0,) * len(inputs))
        angles = replace(data, excerpts=excerpts).sampled(settings).u[-len(names) :]
    except InputError:  # the other signals are only a help, so their flaws do not matter
        return
    y = np.nan_to_num(data.plain.y)
    for name, values in zip(names, angles, strict=True):
        if len(values) != len(y) or np.isnan(values).all():
            continue
        angle = np.unwrap(interpolated(values))
        turning = np.gradient(angle)
        if abs(turning @ y) > _IS_THE_ANGLE * np.linalg.norm(turning) * np.linalg.norm(y):
            fit = base.with_further_input(np.sin(angle)).with_further_input(np.cos(angle))
            finding = Finding(Kind.GRAVITY, name, (fit.explained, fit.gains[0]))
            yield Effect(fit, finding, load=math.hypot(*fit.gains[-2:]))
