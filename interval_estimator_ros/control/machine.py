"""From what `tune` has found to the band: the fits that describe the machine at its steepest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..core import validation
from ..core.rounding import HUGE, Array
from ..model.interval import Interval
from ..settings.errors import InputError, shown
from ..tuning.joints import proposed_from_arrays
from ..tuning.proposal import Proposal
from ..tuning.regression import least_squares, standard_error
from ..tuning.review import POOR, doubt
from ..tuning.sample_arrays import START
from ..tuning.seed import chance
from ..tuning.simulation import MANY_STEPS, Simulation, simulated
from ..tuning.symptoms import is_ramp
from .band import Band, Response, measured

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The input's range is cut into so many parts. One has a slope of its own if that is this many
# standard errors, and this share, from the whole's.
_PARTS, _SURELY, _NOTABLY = 4, 2.0, 0.05
_MOST_ROWS = 8000
# So many further values of the input are tried, for a filter or a delay between two samples.
_MORE_LAGS = (1, 2, 4, 8)
_SAMPLES_EACH = 16  # that a parameter needs
_RINGING = 0.08  # the damping ratio from which a resonance's fit starts
# The lowest bins say little. The gain's interval stands in for so many.
_BINS_OF_THE_GAIN = 2
# A gain, or the response at one frequency, is known if it is to within this share.
_KNOWN = 0.6
# A disc holds a gain's interval of up to this share. A wider one counts up to this factor, since
# its bound is made for the worst hour and the fit is far nearer.
_WELL_KNOWN, _MOST_OFF = 0.1, 2.0
_RINGS = 0.2  # of the recording, at most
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
    gain, name = proposal.derived[0], shown(proposal.settings.inputs[0])
    fit = _closest(*_fits(proposal, lateness))
    if fit.explained < POOR and (proposal.poor or not fit.leaves_noise):
        raise NoBand(
            f"The model is poor: it explains {fit.explained:.0%} of the output. Check that {name} "
            "drives it, add any input that is missing, and record larger steps."
        )
    if proposal.without_drift:
        gain = gain._replace(lower=-math.inf, upper=math.inf)
    first = _response(fit, 0, gain)
    if proposal.without_drift:
        first = first._replace(lowest=max(first.lowest, 1 / (START * len(fit.errors))))
    slopes = () if proposal.without_drift else _slopes(fit)
    responses = [first, *map(first.scaled, slopes), *_ends(first, gain)]
    for index in proposal.other_directions:
        other = _response(fit, index, proposal.derived[index])
        responses += [other, *_ends(other, proposal.derived[index])]
    rivals = [] if proposal.without_drift else proposal.believed
    responses += [_response(e.fit, 0, gain) for e in rivals if e.fit.settles and not e.lead]
    if any(each.gain * first.gain <= 0 for each in responses):
        raise NoBand(f"The sign of the gain from {name} is not always the same.")
    band = Band(fit.samples.period, tuple(responses), proposal.differenced)
    return band.integrated() if proposal.settings.design_position else band


def _fits(proposal: Proposal, lateness: float) -> list[Simulation]:
    """Return the fits that may describe the machine, the simplest first."""
    fit, name = proposal.model.simulation, shown(proposal.settings.inputs[0])
    assert fit
    if proposal.feedback:
        raise NoBand(
            f"{name} is feedback from the output, with no setpoint that moves, so the recording "
            "shows the controller and not the machine. Record while the setpoint steps."
        )
    if proposal.growth:
        raise NoBand(
            "The machine is unstable by itself, and the band holds only for one that is not. "
            "Keep the controller that holds it, and design a loop around that one's setpoint."
        )
    if is_ramp(fit.samples.u[0]):
        raise NoBand(f"{name} is one ramp, which shows no dynamics. Record steps too.")
    if late := next((each for each in proposal.believed if each.lead), None):
        if late.fit.leaves_noise and lateness >= (late.lead - _HALF) * fit.samples.period:
            return [late.fit]
        least = f"{late.lead * fit.samples.period:.2g} s"
        raise NoBand(
            f"{name} is logged after it has acted, by {least} or more, so the loop's delay is not "
            "known. Record it where it is sent"
            f"{', or give the most that it can be late by with --delay' * late.fit.leaves_noise}."
        )
    return [proposal.without_drift] if proposal.without_drift else [fit, *proposal.model.fuller]


def _closest(own: Simulation, *fuller: Simulation) -> Simulation:
    """`tune` prefers a simple model. Here the best serves, since the band covers what it lacks."""
    fits = [own, *(each for each in fuller if _dies_away(each, own))]

    def cost(fit: Simulation) -> float:
        return math.log(fit.variance) + chance(own.independent) * fit.structure.size

    best = min(fits, key=cost)
    structure = best.structure
    fits += (each for each in _with_resonance(best) if _dies_away(each, own))
    for more in _MORE_LAGS:
        for earlier in {0, min(more // 2 or 1, structure.nk[0] - 1)} - {-1}:
            nb, nk = (structure.nb[0] + more, *structure.nb[1:]), structure.nk[0] - earlier
            if sum(nb) * _SAMPLES_EACH < best.count:
                other = best.refitted(
                    best.samples, structure._replace(nb=nb, nk=(nk, *structure.nk[1:]))
                )
                fits += [other] * _dies_away(other, own)
    return min(fits, key=cost)


def _with_resonance(fit: Simulation) -> Iterator[Simulation]:
    """Yield the fit with two more poles, where its misfit stands out most."""
    a, b = np.append(1.0, fit.a), fit.theta[fit.structure.input_parts[0]]
    found = measured(a, b, fit.structure.nk[0], fit.samples.u[0], fit.errors)
    structure = fit.structure._replace(na=len(a) + 1, nb=(len(b) + 3, *fit.structure.nb[1:]))
    if found.misfit.any() and structure.size * _SAMPLES_EACH < fit.count:
        angle = found.angles[(found.misfit * found.angles).argmax()]
        pole = np.exp(angle * (1j - _RINGING))
        poles = np.convolve(a, np.poly([pole, pole.conjugate()]).real)[1:]
        yield simulated(fit.samples, structure, poles, MANY_STEPS, fit.skip)


def _dies_away(fit: Simulation, simpler: Simulation) -> bool:
    """A pole that rings on for ever only follows the errors of each run."""
    own, other = ((1 / each.lags).real.min(initial=math.inf) for each in (fit, simpler))
    slowest = min(other / 2, 1 / (_RINGS * fit.count))
    return fit.is_plausible_beside(simpler) and bool(own > slowest)


def _response(fit: Simulation, index: int, gain: Interval) -> Response:
    a, b = np.append(1.0, fit.a), fit.theta[fit.structure.input_parts[index]]
    delay, moves = fit.structure.nk[index], fit.samples.y - fit.errors
    found = measured(a, b, delay, fit.samples.u[index], fit.errors)
    motion = math.sqrt(np.nanmean(np.diff(moves) ** 2) / (np.nanvar(moves) + fit.floor))
    # No command can act before it is worked out, even if the recording's times make it seem so.
    found = found._replace(delay=max(delay, 1), motion=0.0 if fit.settles else motion)
    if doubt(gain) > _KNOWN or gain.lower * found.gain <= 0:
        return _without_gain(found)
    # What the gain's interval allows beyond the fit fades out above the machine's pace.
    off = max(abs(end - found.gain) for end in gain[1:3]) * a.sum()
    off = min(off, min(doubt(gain), _WELL_KNOWN) * abs(b.sum()))
    slow = off / np.hypot(1.0, np.append(0.0, found.angles[:-1]) * fit.pace)
    share = np.maximum(found.share, slow)
    share[:_BINS_OF_THE_GAIN] = np.minimum(share[:_BINS_OF_THE_GAIN], max(off, found.misfit[0]))
    return found._replace(share=share, trend=np.maximum(found.trend, slow))


def _ends(found: Response, gain: Interval) -> Iterator[Response]:
    """Yield the machines at the ends of a wide interval. A disc would doubt their phase too.

    The data shows best how a machine starts to move, so they differ in their slowest pole.
    """
    poles = np.roots(found.a)
    slowest = poles[np.abs(poles).argmax()] if len(poles) else 0.0
    for end in gain[1:3] if doubt(gain) > _WELL_KNOWN else ():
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


def _slopes(fit: Simulation) -> Iterator[float]:
    """Yield how much steeper than the fit the input's curve gets, if it clearly does."""
    u = fit.samples.u[0]
    corners = np.linspace(u.min(), u.max(), _PARTS + 1)
    parts = [u.clip(low, high) for low, high in pairwise(corners)]
    others, columns, y = fit.linearized(0, [*parts, np.ones(len(u))], _MOST_ROWS)
    x = np.column_stack([columns, others])
    slopes = least_squares(x, y)[:_PARTS]
    spread = math.sqrt(fit.variance * max(len(y) / fit.independent, 1.0))
    errors: Array = spread * np.array([standard_error(x, e) for e in np.eye(x.shape[1])[:_PARTS]])
    clear = slopes[np.abs(slopes - 1) > np.maximum(_SURELY * errors, _NOTABLY)]
    yield from [float(clear.max())] if clear.max(initial=0.0) > 1 else []
