"""From what `tune` has found to the band: the fits that describe the machine at its steepest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..core import validation
from ..core.rounding import HUGE
from ..model.interval import Interval
from ..settings.errors import InputError, shown
from ..tuning.findings import Kind
from ..tuning.fit.filters import DRIFT_START
from ..tuning.fit.frequency_errors import frequency_errors
from ..tuning.fit.output_error import POOR, Fit
from ..tuning.joints import proposed_from_arrays
from ..tuning.proposal import Proposal
from ..tuning.search.dynamics import Dynamics
from .band import Band, Response

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The lowest bins say little. The gain's interval stands in for so many.
_BINS_OF_THE_GAIN = 2
# A gain, or the response at one frequency, is known if it is to within this share.
_KNOWN = 0.6
# A disc holds a gain's interval of up to this share. A wider one counts up to this factor, since
# its bound is made for the worst hour and the fit is far nearer.
_WELL_KNOWN, _MOST_OFF = 0.1, 2.0
# A signal is the position's velocity if it is as strong as the position's rate, to this share.
_ALIKE = 0.5
_HALF = 0.5  # of a sample, since a lead is known only in whole ones


class NoBand(InputError):
    """The recording cannot support a design."""


def frequency_band(u: ArrayLike, y: ArrayLike, period: float) -> Band:
    """Return the band for evenly spaced samples, which are read as `tune` reads a table.

    y has shape (samples,), and u that or (samples, inputs). The first input is the command. NaN
    stands for a lost value. ValueError says what is wrong, or why the data supports no design.
    """
    outputs, inputs = validation.real_array("y", y), validation.real_array("u", u)
    if outputs.ndim != 1 or inputs.ndim > 2 or inputs.shape[:1] != outputs.shape or not inputs.size:
        raise ValueError(
            f"u has shape {inputs.shape} and y {outputs.shape}, but both need one row a sample"
        )
    seconds = validation.number("period", period, 1e-6, HUGE**0.1)
    return band_of(proposed_from_arrays(inputs.reshape(len(outputs), -1), outputs, seconds))


def band_of(proposal: Proposal, lateness: float = 0.0) -> Band:
    """Return the band from the first input to the signal that the user named, or raise NoBand.

    `lateness` is the most that the input can have been logged late by, in seconds.
    """
    derived, name = proposal.validation.derived, shown(proposal.settings.inputs[0])
    dynamics, gain = _dynamics(proposal, lateness, name), derived[0]
    fit = dynamics.fit
    if dynamics.high_passed:
        gain = gain._replace(lower=-math.inf, upper=math.inf)
    first = _response(fit, 0, gain)
    if dynamics.high_passed:
        first = first._replace(lowest=max(first.lowest, 1 / (DRIFT_START * len(fit.errors))))
    responses = [first, *[first.scaled(dynamics.steepest)] * (dynamics.steepest > 1)]
    responses += _ends(first, gain)
    for index in proposal.other_directions:
        other = _response(fit, index, derived[index])
        responses += [other, *_ends(other, derived[index])]
    responses += [_response(each, 0, gain) for each in dynamics.others]
    if any(each.gain * first.gain <= 0 for each in responses):
        raise NoBand(f"The sign of the gain from {name} is not always the same.")
    band = Band(fit.samples.period, tuple(responses), proposal.differenced)
    return band.integrated() if proposal.settings.design_position else band


def with_velocity(position: Band, velocity: Band) -> Band | None:
    """Return a position's band with that of another signal, if that is its velocity."""
    strength = velocity.responses[0].strength_beside(position.responses[0])
    follows = not velocity.differenced and abs(strength - 1) <= _ALIKE
    return position.with_velocity(velocity) if follows else None


def _dynamics(proposal: Proposal, lateness: float, name: str) -> Dynamics:
    """Raise NoBand unless they describe the machine. `name` is that of the command."""
    if proposal.has(Kind.FEEDBACK):
        raise NoBand(
            f"{name} is feedback from the output, under a setpoint that rests or moves smoothly. "
            "That hides the machine's delay, which gains depend on. Record while the setpoint "
            "steps. The steps may be small, and must not make a wheel slip."
        )
    if proposal.has(Kind.UNSTABLE):
        raise NoBand(
            "The machine is unstable by itself, and the band holds only for one that is not. "
            "Keep the controller that holds it, and design a loop around that one's setpoint."
        )
    if proposal.has(Kind.RAMP):
        raise NoBand(f"{name} is one ramp, which shows no dynamics. Record steps too.")
    assert proposal.dynamics
    fit, late = proposal.dynamics.fit, proposal.dynamics.lead
    if late and not (
        late.fit.leaves_noise and lateness >= (late.lead - _HALF) * fit.samples.period
    ):
        least = f"{late.lead * fit.samples.period:.2g} s"
        raise NoBand(
            f"{name} is logged after it has acted, by {least} or more, so the loop's delay is not "
            "known. Record it where it is sent"
            f"{', or give the most that it can be late by with --delay' * late.fit.leaves_noise}."
        )
    if fit.explained < POOR and (proposal.validation.poor or not fit.leaves_noise):
        raise NoBand(
            f"The model is poor: it explains {fit.explained:.0%} of the output. Check that {name} "
            "drives it, add any input that is missing, and record larger steps."
        )
    return proposal.dynamics


def _response(fit: Fit, index: int, gain: Interval) -> Response:
    a, b = np.append(1.0, fit.a), fit.theta[fit.structure.input_parts[index]]
    delay, moves = fit.structure.nk[index], fit.samples.y - fit.errors
    found = Response(a, b, delay, *frequency_errors(fit, index))
    motion = math.sqrt(np.nanmean(np.diff(moves) ** 2) / (np.nanvar(moves) + fit.floor))
    # No command can act before it is worked out, even if the recording's times make it seem so.
    found = found._replace(delay=max(delay, 1), motion=0.0 if fit.settles else motion)
    if gain.uncertainty > _KNOWN or gain.lower * found.gain <= 0:
        return _without_gain(found)
    # What the gain's interval allows beyond the fit fades out above the machine's pace.
    off = max(abs(end - found.gain) for end in gain[1:3]) * a.sum()
    off = min(off, min(gain.uncertainty, _WELL_KNOWN) * abs(b.sum()))
    slow = off / np.hypot(1.0, np.append(0.0, found.angles[:-1]) * fit.response_time)
    share = np.maximum(found.share, slow)
    share[:_BINS_OF_THE_GAIN] = np.minimum(share[:_BINS_OF_THE_GAIN], max(off, found.misfit[0]))
    return found._replace(share=share, trend=np.maximum(found.trend, slow))


def _ends(found: Response, gain: Interval) -> Iterator[Response]:
    """Yield the machines at the ends of a wide interval. A disc would doubt their phase too.

    The data shows best how a machine starts to move, so they differ in their slowest pole.
    """
    poles = np.roots(found.a)
    slowest = poles[np.abs(poles).argmax()] if len(poles) else 0.0
    for end in gain[1:3] if gain.uncertainty > _WELL_KNOWN else ():
        factor = min(max(end / found.gain, 1 / _MOST_OFF), _MOST_OFF)
        moved = 1 - (1 - slowest.real) / factor
        if not len(poles) or slowest.imag or moved <= 0:
            yield found.scaled(factor)
        else:
            others = np.polydiv(found.a, [1, -slowest.real])[0]
            yield found._replace(a=np.convolve(others, [1, -moved]))


def _without_gain(found: Response) -> Response:
    """A machine that does not settle has no steady gain to know. Its loop must not need one."""
    centre, weight = found.at(found.angles)
    known = np.flatnonzero(found.share * weight <= _KNOWN * np.abs(centre))
    if not len(known):
        raise NoBand(
            "The sign of the gain is not known. Record large steps between several levels, and "
            "hold each until the output has settled."
        )
    first = int(known[0])
    places = np.maximum(np.arange(len(centre)), first)
    radii = {name: getattr(found, name)[places] for name in ("share", "trend", "misfit")}
    return found._replace(lowest=float(found.angles[first]), **radii)
