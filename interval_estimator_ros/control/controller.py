"""From a band to a controller: its gains, the verdict and its margins."""

import decimal
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import validation
from ..core.rounding import HUGE, Array
from ..model.interval import rounded
from ..model.ranges import Range
from . import limits
from .band import Band
from .loop import Gains, Laws, Loop
from .search import Wishes, best_gains
from .step import Steps

SAFE, UNSAFE, UNDECIDED = "safe", "unsafe", "undecided"
CONTROLLERS = ("p", "pi", "pd", "pid")
LEAST_SENSITIVITY, USUAL_SENSITIVITY, MOST_SENSITIVITY = 1.05, 1.6, 10.0
LEAST_OVERSHOOT, MOST_OVERSHOOT = 0.0, 100.0
_DIGITS = 4
# The search keeps this much further from -1, and this share under an overshoot, so that the gains
# can be written with those digits.
_FOR_ROUNDING = 0.0012
# The step response is known to about this many percent, so that much counts as no overshoot.
_NO_OVERSHOOT = 0.05
# The data holds the gains back if the model alone would allow this many times more.
_MUCH_MORE = 1.5
# Gains are of use if the loop has this gain at the machine's own pace. With less, it takes over ten
# times as long as the machine does by itself.
_OF_USE = 0.07
# It must have this much if another recording would give much better gains.
_OF_USE_IN_DOUBT = 0.14
_NOTHING = (math.nan, math.nan)


class _Fields(NamedTuple):
    kp: float
    ki: float
    kd: float
    """All three are NaN if none were found."""
    period: float
    verdict: str
    sensitivity: Range = _NOTHING
    gain_margin: Range = _NOTHING
    """A factor. This and the following are NaN unless the whole band is stable."""
    phase_margin: Range = _NOTHING
    """In degrees."""
    delay_margin: Range = _NOTHING
    bandwidth: Range = _NOTHING
    """In rad/s."""
    command_noise: float = math.nan
    reason: str = ""
    """What holds the gains back, or why there are none."""


class Design(_Fields):
    """A controller and its loop. Each pair is a lower and an upper end, over the whole band.

    Programs unpack the tuple, so the following are attributes and no fields.
    """

    overshoot: Range = _NOTHING
    """After a step of the setpoint, in percent."""
    settling_time: Range = _NOTHING
    step: tuple[Array, Array] | None = None
    """Times in seconds, and the outputs at the band's centres and edges: (kinds, rows, times)."""
    limited_by: int | None = None
    """The number of the recording on which the loop has the least margin, from 0."""


def design(
    band: Band,
    controller: str | None = "pi",
    *,
    position: bool = False,
    sensitivity: float = USUAL_SENSITIVITY,
    delay: float = 0.0,
    bandwidth: float | None = None,
    gains: Sequence[float] | None = None,
    overshoot: float | None = None,
) -> Design:
    """Find the gains that keep the margin on the whole band, or judge the `gains` kp, ki and kd.

    The arguments are the options of `interval-estimator design`. A wrong one raises ValueError.
    With None for `controller`, it is pi, or pid if no pi is of use.
    """
    if controller not in (None, *CONTROLLERS):
        raise ValueError(f"controller must be one of {', '.join(CONTROLLERS)}, not {controller!r}")
    peak = validation.number("sensitivity", sensitivity, LEAST_SENSITIVITY, MOST_SENSITIVITY)
    fastest = validation.number("bandwidth", HUGE if bandwidth is None else bandwidth, 1 / HUGE)
    if overshoot is not None:
        overshoot = validation.number("overshoot", overshoot, LEAST_OVERSHOOT, MOST_OVERSHOOT)
    band = band.integrated() if position else band
    problem = _Problem(band.delayed(validation.number("delay", delay, 0.0)), peak)
    if gains is not None:
        return problem.judged(validation.vector("gains", gains, 3))
    # Only a derivative can damp a machine that has no friction to do it.
    for kind in [controller] if controller else ["pi", "pid"]:
        found = problem.designed(kind, fastest if bandwidth else None, overshoot)
        if not math.isnan(found.kp):
            break
    return found


def no_gains(period: float, reason: str) -> Design:
    """Return the result for a recording that supports none."""
    return Design(math.nan, math.nan, math.nan, period, UNDECIDED, reason=reason)


class _Problem:
    """A band and the margin."""

    def __init__(self, band: Band, peak: float) -> None:
        self._band, self._peak, self._laws = band, peak, Laws(band)
        self._units = np.array([1.0, band.period, 1 / band.period])

    @cached_property
    def _steps(self) -> Steps:
        return Steps(self._laws.cells)

    def judged(self, stated: Array) -> Design:
        """Return the verdict on a user's gains."""
        loop = self._loop(stated)
        lower, upper = loop.sensitivity()
        doubt = lower <= self._peak and upper > _MUCH_MORE * lower
        reason = limits.limit(self._band, loop, doubt) if upper > self._peak else ""
        return self._described(stated, reason)

    def designed(self, kind: str, bandwidth: float | None, overshoot: float | None) -> Design:
        """Return the best gains of one kind, unless there are none that are of use."""
        band, margin = self._band, Wishes(1 / (1 / self._peak + _FOR_ROUNDING))
        if not (strongest := self._search(self._laws, kind, margin)):
            advice = limits.why_none(band, self._laws.cells)
            return no_gains(band.period, f"No gains keep the margin. {advice}")
        exact = self._search(Laws(band, exact=True), kind, margin)
        doubt = not exact or _merit(exact) > _MUCH_MORE * _merit(strongest)
        found, loop = strongest, self._laws.loop(strongest)
        reason = limits.limit(band, loop, doubt)
        if not self._is_of_use(loop, _OF_USE_IN_DOUBT if doubt else _OF_USE):
            advice = "" if doubt else " Try another kind of controller."
            weak = "The gains that keep the margin are too weak to be of use."
            return no_gains(band.period, f"{weak} {reason}{advice}")
        wishes, asked = margin, ""
        if bandwidth:
            wishes = wishes._replace(fastest=bandwidth * band.period)
        if overshoot is not None:
            steps, most = self._steps, max((1 - _FOR_ROUNDING) * overshoot, _NO_OVERSHOOT)
            wishes = wishes._replace(is_calm=lambda e: steps.overshoot(steps.of(e))[1] <= most)
        if wishes != margin:
            asked = " or ".join(["bandwidth"] * bool(bandwidth) + ["overshoot"] * bool(wishes[2]))
            if not (calmer := self._search(self._laws, kind, wishes)):
                advice = "Allow more, or try another kind of controller."
                return no_gains(band.period, f"No gains keep to that {asked}. {advice}")
            found = calmer
        if _merit(found) < (1 - limits.BINDING) * _merit(strongest):
            reason = f"The {asked} that you asked for holds the gains back."
        return self._described(_written(np.array(found) / self._units), reason)

    def _search(self, laws: Laws, kind: str, wishes: Wishes) -> Gains | None:
        slowest = 1 / max(e.lag + e.delay + e.later + 1 for e in self._band.responses)
        return best_gains(laws, kind, np.sign(self._band.responses[0].gain), wishes, slowest)

    def _is_of_use(self, loop: Loop, least: float) -> bool:
        """A stricter margin than the usual one allows less, and so less will do."""
        least *= min((1 - 1 / self._peak) / (1 - 1 / USUAL_SENSITIVITY), 1.0)
        paces = [1 / (1 / each.pace + each.later) for each in self._band.responses]
        cells = np.searchsorted(loop.cells.angles[:-1], paces)
        return bool(np.abs(loop.centre[np.arange(len(paces)), cells]).max() >= least)

    def _loop(self, stated: Array) -> Loop:
        return self._laws.loop(Gains(*(stated * self._units).tolist()))

    def _described(self, stated: Array, reason: str) -> Design:
        loop, period = self._loop(stated), self._band.period
        (lower, upper), (kp, ki, kd) = loop.sensitivity(), stated.tolist()
        verdict = SAFE if upper <= self._peak else UNSAFE if lower > self._peak else UNDECIDED
        result = Design(kp, ki, kd, period, verdict, (lower, upper), reason=reason)
        if upper < math.inf:
            phase, lateness = loop.phase_and_delay_margins()
            result = result._replace(
                gain_margin=loop.gain_margin(),
                phase_margin=_times(phase, 180 / math.pi),
                delay_margin=_times(lateness, period),
                bandwidth=_times(loop.bandwidth(), 1 / period),
                command_noise=loop.command_noise(),
            )
        if upper < math.inf and (kp or ki):
            steps, outputs = self._steps, self._steps.of(loop)
            result.overshoot, result.step = (
                steps.overshoot(outputs),
                (period * steps.times, outputs),
            )
            result.settling_time = _times(steps.settling_time(outputs), period)
        result.limited_by = limits.limiting(loop).recording
        return result


def _merit(gains: Gains) -> float:
    return abs(gains.ki or gains.kp)


def _written(values: Array) -> Array:
    return np.array([float(rounded(each, _DIGITS, decimal.ROUND_DOWN)) for each in values.tolist()])


def _times(ends: Range, factor: float) -> Range:
    return float(ends[0] * factor), float(ends[1] * factor)
