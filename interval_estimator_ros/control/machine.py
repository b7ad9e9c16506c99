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
from ..tuning.review import doubt, has_sign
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


def band_of(proposal: Proposal, knows_delay: bool = False) -> Band:
    """Return the band from the first input to the model's output, or raise NoBand."""
    _check(proposal, knows_delay)
    gain, settings = proposal.derived[0], proposal.settings
    fit = _closest(proposal)
    first = _response(fit, 0, gain)
    responses = [first, *(first.scaled(each) for each in _slopes(fit))]
    responses += [_response(fit, i, proposal.derived[i]) for i in proposal.other_directions]
    responses += [
        _response(e.fit, 0, gain) for e in proposal.believed if e.fit.settles and not e.leads
    ]
    if any(each.gain * gain.lower <= 0 for each in responses):
        raise NoBand(
            f"The sign of the gain from {shown(settings.inputs[0])} is not always the same."
        )
    return Band(fit.samples.period, tuple(responses), settings.output.startswith("rate("))


def _check(proposal: Proposal, knows_delay: bool) -> None:
    fit, name = proposal.model.simulation, shown(proposal.settings.inputs[0])
    assert fit
    if proposal.feedback:
        raise NoBand(
            f"{name} is feedback from the output, with no setpoint that moves, so the recording "
            "shows the controller and not the machine. Record while the setpoint steps."
        )
    if is_ramp(fit.samples.u[0]):
        raise NoBand(f"{name} is one ramp, which shows no dynamics. Record steps too.")
    if not has_sign(proposal.derived[0]) or doubt(proposal.derived[0]) == math.inf:
        raise NoBand(
            f"The sign of the gain from {name} is not known. Record large steps between several "
            "levels, and hold each until the output has settled."
        )
    if any(each.leads for each in proposal.believed) and not knows_delay:
        raise NoBand(
            f"{name} is logged after it has acted, so the loop's delay is not known. Record it "
            "where it is sent, or give the most that it can be late by with --delay."
        )


def _closest(proposal: Proposal) -> Simulation:
    """`tune` prefers a simple model. Here the best serves, since the band covers what it lacks."""
    own = proposal.model.simulation
    assert own
    fits = [own, *(each for each in proposal.model.fuller if each.is_plausible_beside(own))]

    def cost(fit: Simulation) -> float:
        return math.log(fit.variance) + chance(own.independent) * fit.structure.size

    best = min(fits, key=cost)
    structure = best.structure
    fits += _with_resonance(best)
    for more in _MORE_LAGS:
        for earlier in {0, min(more // 2 or 1, structure.nk[0] - 1)} - {-1}:
            nb, nk = (structure.nb[0] + more, *structure.nb[1:]), structure.nk[0] - earlier
            if sum(nb) * _SAMPLES_EACH < best.count:
                other = best.refitted(
                    best.samples, structure._replace(nb=nb, nk=(nk, *structure.nk[1:]))
                )
                fits += [other] * other.is_plausible_beside(own)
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
        other = simulated(fit.samples, structure, poles, MANY_STEPS, fit.skip)
        if other.is_plausible_beside(fit):
            yield other


def _response(fit: Simulation, index: int, gain: Interval) -> Response:
    a, b = np.append(1.0, fit.a), fit.theta[fit.structure.input_parts[index]]
    delay = fit.structure.nk[index]
    found = measured(a, b, delay, fit.samples.u[index], fit.errors)
    # What the gain's interval allows beyond the fit fades out above the machine's pace.
    off = max(abs(end - found.gain) for end in gain[1:3]) * a.sum()
    off = min(off, doubt(gain) * abs(b.sum()))
    slow = off / np.hypot(1.0, np.append(0.0, found.angles[:-1]) * fit.pace)
    share = np.maximum(found.share, slow)
    share[:_BINS_OF_THE_GAIN] = np.minimum(share[:_BINS_OF_THE_GAIN], max(off, found.misfit[0]))
    # No command can act before it is worked out, even if the recording's times make it seem so.
    return found._replace(share=share, trend=np.maximum(found.trend, slow), delay=max(delay, 1))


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
