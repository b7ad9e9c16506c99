"""Checks a model on samples that it was not fitted to, and says what speaks against it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model import ranges
from ..model.interval import Interval
from ..settings.errors import shown
from .bounds import beyond, noise_bound
from .model import Model
from .simulation import Simulation
from .symptoms import is_ramp

# A model is poor if it explains less than this share of the output, and that leaves the gain less
# well known than to this share.
POOR, _VAGUE = 0.5, 0.25
# Or if more than this share of the held-out samples breaks the others' bound, or their error is
# this many times as large.
_MANY_BEYOND, _MUCH_LARGER = 0.01, 2.0
# An error under this share of the bound is too small to compare.
_NEGLIGIBLE = 0.01
# Dynamics that are known less well than to this share are worth another recording.
_UNKNOWN_DYNAMICS = 0.5
_FEW_SAMPLES = 100
_FEW_CHANGES = ("never changes", "changes only once", "changes only twice")


class HeldOut(NamedTuple):
    """How the held-out samples fare under the fit and the bound of the others."""

    samples: int
    beyond: int
    """How many have a residual above that bound."""
    rms_ratio: float
    """Their RMS residual over that of the fitted samples."""


def held_out(model: Model) -> HeldOut:
    """Fit the same structure without the fourth and the last eighth, and try it on those."""
    rank = np.cumsum(model.rows) - 1
    held = model.rows & (rank * 8 // (rank[-1] + 1) % 4 == 3)
    rest, structure = model.samples.without(held), model.structure
    if rest.complete(structure.na, structure.lags).sum() <= structure.size:
        return HeldOut(0, 0, 1.0)
    part = model.refitted(rest)
    bound = noise_bound(part)
    sizes = beyond(model.samples.y - model.x @ part.theta, model.allowances)
    rms = [math.sqrt(np.mean(sizes[rows] ** 2)) for rows in (held, part.rows)]
    count = int(np.count_nonzero(sizes[held] > bound))
    return HeldOut(int(held.sum()), count, rms[0] / max(rms[1], _NEGLIGIBLE * bound))


def is_poor(model: Model, gains: Sequence[Interval]) -> bool:
    """Whether what the model leaves unexplained hides the first input's effect."""
    if not (fit := model.simulation):
        return False
    if fit.explained < POOR:
        return doubt(gains[0]) > _VAGUE
    return not (model.leaves_noise or has_sign(gains[0]))


def doubt(interval: Interval) -> float:
    """Return half the width of an interval, as a share of its middle."""
    return ranges.doubt(interval[1:3])


def has_sign(interval: Interval) -> bool:
    """Whether the interval leaves out zero."""
    return interval.lower > 0.0 or interval.upper < 0.0


def objections(
    model: Model, check: HeldOut, inputs: Sequence[str], gains: Sequence[Interval]
) -> Iterator[str]:
    """Yield warnings in plain words. `gains` and what follows them are what the pipeline found."""
    if fit := model.simulation:
        for index, name in enumerate(inputs):
            if name.startswith(("sign(", "sin(", "cos(")) and index:
                continue  # a load may well be nothing
            yield from _about_input(fit, index, f"The input {shown(name)}", gains[index])
        if is_ramp(fit.samples.u[0]):
            yield (
                "The input is one ramp, and a ramp shows no dynamics: a delay and a lag look the "
                "same as an offset. Record steps too, for the time constant and the delay."
            )
        elif len(gains) > len(inputs) and doubt(gains[len(inputs)]) > _UNKNOWN_DYNAMICS:
            yield (
                "This recording says little of how fast the machine is. Record sudden steps, each "
                "held until the output settles, and small enough not to meet a limit."
            )
        if is_poor(model, gains) and fit.explained < POOR:
            hidden = "" if has_sign(gains[0]) else ", which hides even the sign of the gain"
            yield (
                f"The model is poor: its error is {1 - fit.explained:.0%} of the output's own "
                f"spread{hidden}. An input may be missing, such as the sine of an angle for "
                "gravity; the plant may be nonlinear; or the signal is mostly noise."
            )
    if check.beyond > _MANY_BEYOND * check.samples or check.rms_ratio > _MUCH_LARGER:
        yield (
            f"The model is poor on data that it was not fitted to: {check.beyond} of "
            f"{check.samples} held-out samples are beyond the bound of the others, and their "
            f"error is {check.rms_ratio:.2g} times as large. The proposed bound covers them, but "
            "new data may well exceed it. Record for longer, or allow for drift."
        )
    if model.slowest > model.rows.sum():
        yield (
            "The fit is undamped, unstable, or slower than the recording is long, so the output "
            "may have no steady state."
        )
    if model.rows.sum() < _FEW_SAMPLES:
        yield f"The bound rests on only {model.rows.sum()} samples. Record for longer."


def _about_input(fit: Simulation, index: int, name: str, gain: Interval) -> Iterator[str]:
    changes = np.count_nonzero(np.diff(fit.samples.u[index]))
    if changes < len(_FEW_CHANGES):
        how = _FEW_CHANGES[changes]
        yield f"{name} is not excited: it {how}. Record it with steps of several sizes."
    if not changes:
        return
    if not fit.matters(index):
        yield (
            f"{name} explains nothing: the fit is as good without it. Check that it drives this "
            "output, and that it varies enough, and not only together with another input."
        )
    elif not has_sign(gain):
        yield (
            f"{name} has a steady-state gain whose sign this data does not show. Record larger "
            "steps between several levels, and hold each until the output has settled."
        )
    if not fit.structure.nk[index]:
        yield (
            f"{name} acts with no delay. If it is computed from the output, by feedback, then the "
            "model describes the controller and not the plant: set model.nk to 1 or more."
        )
