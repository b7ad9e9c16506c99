"""Finds a limit on how fast the first input takes effect, as in a base's acceleration limiter."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.interval import rounded
from ..fit.output_error import MANY_STEPS, Fit, fitted, scan
from ..read.sample_arrays import SampleArrays
from .dataset import Dataset

# A limit is looked for where crossing the input's range takes this many samples, up to this share
# of the recording, at values that are this factor apart and then to this share.
_FASTEST_CROSSING, _SLOWEST_CROSSING, _STEP, _ROUGHLY = 3.0, 0.2, 2.0, 0.3
# Once the delay and the poles suit it, it is looked for within this factor, and to this share.
_NEARBY, _FINELY = 1.5, 0.002
# Until a limiter has caught up, the samples depend on where it began. This share must be left.
_LEFT = 0.5


class RateLimit(NamedTuple):
    """The most that the input changes in a second, and the fit under that limit."""

    rate: float
    fit: Fit


def rough_rate_limit(data: Dataset, base: Fit) -> RateLimit | None:
    """Return the limit that the data shows, for a fit that has none."""
    swing, slowest = float(np.ptp(base.samples.u[0])), _SLOWEST_CROSSING * len(base.samples.y)
    if not swing or slowest <= _FASTEST_CROSSING or "slew" in data.inputs[0].functions:
        return None
    # The linear model has taken the slowness for a delay and for slow poles, so start without.
    first = data.groups[0] if data.groups else [0]
    delays = tuple(1 if i in first else each for i, each in enumerate(base.structure.nk))
    prompt = base.structure._replace(nk=delays)

    slewing = _slewing(
        data, base, lambda e: fitted(e, prompt, np.zeros(prompt.na), MANY_STEPS, base.skip)
    )
    each_sample = swing / data.plain.period
    fit, rate = scan(
        slewing, each_sample / slowest, each_sample / _FASTEST_CROSSING, _STEP, _ROUGHLY
    )
    if not fit.beats(base):
        return None
    # Leaving out the start may be all that helped.
    unlimited = base.refitted(fit.samples._replace(u=base.samples.u))
    return RateLimit(rate, fit) if fit.beats(unlimited) else None


def with_rate_limit(data: Dataset, pilot: Fit) -> Dataset | None:
    """Return the data with a limit that fits far better than none, or with a more exact one."""
    if not data.slew:
        found = None if pilot.leaves_noise else rough_rate_limit(data, pilot)
        return found and replace(data, slew=float(rounded(found.rate, 4)))
    slewing = _slewing(data, pilot, pilot.refitted)
    fit, rate = scan(slewing, data.slew / _NEARBY, data.slew * _NEARBY, _NEARBY, _FINELY)
    if not fit.improvement(slewing(data.slew)) >= fit.bic_penalty:
        return None
    return replace(data, slew=float(rounded(rate, 4)))


def _slewing(
    data: Dataset, base: Fit, fit_to: Callable[[SampleArrays], Fit]
) -> Callable[[float], Fit]:
    def at(rate: float) -> Fit:
        samples = replace(data, slew=rate).samples_like(base)
        enough = samples.usable - base.skip >= _LEFT * base.count
        return fit_to(samples) if enough else replace(base, variance=math.inf)

    return at
