"""Causes of misfit that no setting mends. Each is named, and the intervals must allow for it.

A suspect changes the inputs as it would. It is believed only if the simulation then improves by
far more than chance, or another parameter, could explain.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..settings.errors import InputError, shown
from .sample_arrays import joined
from .seed import chance
from .simulation import MANY_STEPS, Simulation, simulated
from .study import Rival, Study

# A change must take this many times what chance would off ln(variance), and at least this much if
# only noise is left. Otherwise each thing that it changes must take half of the variance.
_CHANCES, _DOWN_TO_NOISE, _HALF = 4.0, 0.1, math.log(2.0)
# After a coarse scan, this many values are tried around the best.
_REFINED = 4
# A limit on the rate is looked for where crossing the input's range takes this many samples, up to
# this share of the recording, at values that are this factor apart and then to this share.
_FASTEST_CROSSING, _SLOWEST_CROSSING, _RATE_STEP, _RATE_PRECISION = 3.0, 0.2, 2.0, 0.3
# In samples. A longer lead would have shown as a poor model.
_LONGEST_LEAD = 16
# A signal is the output's angle if its rate has this correlation with the output.
_IS_THE_ANGLE = 0.5
# The gain is shown if this share of the response is slow enough to pass the machine's lag again.
# Below that, a lag that the model lacks may hide this factor, and more in proportion.
_SLOW_ENOUGH, _LAG_LEFT_OUT = 0.12, 2.0


class Suspect(NamedTuple):
    """The fit that allows for it, and what to say if that is decisive."""

    fit: Simulation
    cause: str
    has_lag: bool = True
    """Whether the machine then has one time constant."""
    lead: int = 0
    """By how many samples the output moves too early. Then the machine's delay is not known."""
    load: float = 0.0
    """The most that it can add to the output, in poses that the recording may not have had."""


def is_decisive(fit: Simulation, base: Simulation, changes: int = 1) -> bool:
    """Whether a fit is so much better than another that its account is to be believed."""
    least = _DOWN_TO_NOISE if fit.leaves_noise else changes * _HALF
    return fit.improvement(base) > max(_CHANCES * chance(fit.independent), least)


def suspects(study: Study, base: Simulation) -> Iterator[Suspect]:
    """Yield each that could be tried."""
    if min(base.structure.nk) <= 1 and study.groups:
        yield from _lead(study, base)
    if not study.model.leaves_noise:
        yield from _rate_limit(study, base)
        yield from _gravity(study, base)


def unshown_gain(fit: Simulation) -> Iterator[Rival]:
    """Yield gains that are possible if the input never holds for as long as the machine needs.

    The gain is then the model's guess from fast motion, which any lag that it lacks has weakened.
    """
    u = fit.samples.u[0]
    power = np.abs(np.fft.rfft((u - u.mean()) * np.hanning(len(u)))) ** 2
    passed = 1 / (1 + (math.tau * np.fft.rfftfreq(len(u)) * np.abs(fit.lags).sum()) ** 2)
    slow = math.sqrt(float(power @ passed**2) / float(power @ passed)) if power.any() else 1.0
    if slow < _SLOW_ENOUGH:
        yield from (
            Rival(side * fit.gains[0] * _SLOW_ENOUGH / slow * _LAG_LEFT_OUT, 0.0)
            for side in (-1, 1)
        )


def scan(
    fit_at: Callable[[float], Simulation], low: float, high: float, step: float, precision: float
) -> tuple[Simulation, float]:
    """Return the best fit over a range of positive values, and its value to a share of itself."""
    values = np.geomspace(low, high, math.ceil(math.log(high / low, step)) + 1).tolist()
    fit_at = cache(fit_at)
    while True:
        best = int(np.argmin([fit_at(value).variance for value in values]))
        low, high = values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)]
        if high - low <= 2 * precision * low:
            return fit_at(values[best]), values[best]
        values = sorted({values[best], *np.linspace(low, high, _REFINED).tolist()})


def advanced(base: Simulation, group: Sequence[int]) -> tuple[Simulation, int]:
    """Return the fit to these inputs as they were some samples later, and how many fit best."""
    best, lead = base, 0
    while base.structure.nk[0] <= 1 and lead < _LONGEST_LEAD:
        u = best.samples.u.copy()
        u[list(group), :-1] = u[list(group), 1:]
        if (fit := best.with_inputs(u)).variance >= best.variance:
            break
        best, lead = fit, lead + 1
    return best, lead


def _lead(study: Study, base: Simulation) -> Iterator[Suspect]:
    """The output moves before the input that drives it."""
    best, lead = advanced(base, study.groups[0])
    if lead:
        early = lead + 1 - base.structure.nk[0]
        cause = (
            f"The output leads {shown(study.named.inputs[0])} by about "
            f"{early * study.plain.period:.2g} s, so the input is logged late, or its clock is "
            "off. That widens the intervals. Record the command where it is sent, or stamp it "
            "with the time at which it acts."
        )
        yield Suspect(best, cause, lead=early)


def _rate_limit(study: Study, base: Simulation) -> Iterator[Suspect]:
    u, *others = base.samples.u
    swing, slowest = float(np.ptp(u)), _SLOWEST_CROSSING * len(u)
    if not swing or slowest <= _FASTEST_CROSSING:
        return
    # The linear model has taken the slowness for a delay and for slow poles, so start without.
    prompt = base.structure._replace(nk=(1, *base.structure.nk[1:]))

    def slewing(step: float) -> Simulation:
        samples = base.samples._replace(u=np.vstack([_slewed(u.tolist(), step), *others]))
        return simulated(samples, prompt, np.zeros(prompt.na), MANY_STEPS, base.skip)

    fit, step = scan(
        slewing, swing / slowest, swing / _FASTEST_CROSSING, _RATE_STEP, _RATE_PRECISION
    )
    if is_decisive(fit, base):
        cause = (
            f"There is a limit on the rate: the plant follows {shown(study.named.inputs[0])} by "
            f"at most about {step / study.plain.period:.2g} a second, so its time constant and "
            "delay depend on the size of the steps. Record smaller steps or ramps, or take the "
            "command after the limiter as the input."
        )
        yield Suspect(fit, cause, has_lag=False)


def _slewed(values: Sequence[float], step: float) -> Array:
    result, level = [], values[0]
    for value in values:
        level = level + step if value > level + step else max(value, level - step)
        result.append(level)
    return np.array(result)


def _gravity(study: Study, base: Simulation) -> Iterator[Suspect]:
    if study.named.gravity_inputs:
        return
    try:
        names, excerpts = study.with_angles()
        inputs = (*study.named.inputs, *names)
        settings = replace(study.named, inputs=inputs, input_sensor=(0.0,) * len(inputs))
        angles = joined([each.samples(settings) for each in excerpts]).u[-len(names) :]
    except InputError:  # the other signals are only a help, so their flaws do not matter
        return
    y = np.nan_to_num(study.plain.y)
    for name, angle in zip(names, angles, strict=True):
        known = np.flatnonzero(np.isfinite(angle))
        if len(angle) != len(y) or not len(known):
            continue
        angle = np.unwrap(np.interp(np.arange(len(y)), known, angle[known]))
        turning = np.gradient(angle)
        if abs(turning @ y) > _IS_THE_ANGLE * np.linalg.norm(turning) * np.linalg.norm(y):
            fit = base.with_further_input(np.sin(angle)).with_further_input(np.cos(angle))
            cause = (
                f"A load such as gravity depends on {shown(name)}. With --input 'sin({name})' "
                f"--input 'cos({name})' too, the model explains {fit.explained:.0%}, and the "
                f"gain is about {fit.gains[0]:.3g}."
            )
            yield Suspect(fit, cause, load=math.hypot(*fit.gains[-2:]))
