"""Effects that no setting mends: a late log, a limit on the rate, and gravity without its inputs.

Each is a hypothesis that changes the inputs as the effect would. The intervals allow for them all,
and one is named if its fit is far better.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import interpolated
from ...settings.errors import InputError
from ..findings import Finding, Kind
from ..fit.model import Model
from ..fit.output_error import MANY_STEPS, Fit, fitted, scan
from ..preprocess.dataset import Dataset

# A limit on the rate is looked for where crossing the input's range takes this many samples, up to
# this share of the recording, at values that are this factor apart and then to this share.
_FASTEST_CROSSING, _SLOWEST_CROSSING, _RATE_STEP, _RATE_PRECISION = 3.0, 0.2, 2.0, 0.3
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


def tried_effects(data: Dataset, model: Model) -> Iterator[Effect]:
    """Yield each that could be tried."""
    base = model.output_error
    if data.groups:
        yield from _late_log(data, base)
    if not model.leaves_noise:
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
    u, *others = base.samples.u
    swing, slowest = float(np.ptp(u)), _SLOWEST_CROSSING * len(u)
    if not swing or slowest <= _FASTEST_CROSSING:
        return
    # The linear model has taken the slowness for a delay and for slow poles, so start without.
    prompt = base.structure._replace(nk=(1, *base.structure.nk[1:]))

    def slewing(step: float) -> Fit:
        samples = base.samples._replace(u=np.vstack([_slewed(u.tolist(), step), *others]))
        return fitted(samples, prompt, np.zeros(prompt.na), MANY_STEPS, base.skip)

    fit, step = scan(
        slewing, swing / slowest, swing / _FASTEST_CROSSING, _RATE_STEP, _RATE_PRECISION
    )
    if fit.beats(base):
        finding = Finding(Kind.RATE_LIMIT, data.inputs[0].text, (step / data.plain.period,))
        yield Effect(fit, finding, has_time_constant=False)


def _slewed(values: Sequence[float], step: float) -> Array:
    result, level = [], values[0]
    for value in values:
        level = level + step if value > level + step else max(value, level - step)
        result.append(level)
    return np.array(result)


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
