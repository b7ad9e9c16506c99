"""Checks a model on samples that it was not fitted to, and says what speaks against it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.interval import Interval
from ..settings.errors import shown
from .candidate import Candidate
from .fit import least_squares
from .structure_search import price

_POOR = 0.5
_FEW_SAMPLES = 100
_FEW_CHANGES = 3


class Check(NamedTuple):
    """How the held-out samples fare under the fit and the bound of the others."""

    samples: int
    beyond: int
    """How many have a residual above that bound."""
    rms_ratio: float
    """Their RMS residual over that of the fitted samples."""


def check(model: Candidate) -> Check:
    """Fit the same structure without the held-out samples, and try it on them."""
    held_out = model.pairs.held_out
    part = Candidate(model.pairs, model.structure, model.spikes, ~held_out)
    held = held_out[model.rows]
    sizes = np.abs(model.y[held] - model.x[held] @ part.theta)
    rms = math.sqrt(float(sizes @ sizes) / max(len(sizes), 1))
    beyond = int(np.count_nonzero(sizes > part.proposed_bound))
    return Check(len(sizes), beyond, rms / max(part.rms, 0.01 * part.bound))


def objections(
    model: Candidate, checked: Check, inputs: Sequence[str], derived: Sequence[Interval]
) -> Iterator[str]:
    """Yield warnings in plain words. `derived` is what the pipeline found, the gains first."""
    for index, name in enumerate(inputs):
        yield from _about_input(model, index, f"The input {shown(name)}", derived[index])
    if model.unexplained > _POOR:
        yield (
            f"The model is poor: its error is {model.unexplained:.0%} of the output's own spread. "
            "An input may be missing, the plant may be nonlinear, or the signal is mostly noise."
        )
    if checked.beyond > 0.01 * checked.samples or checked.rms_ratio > 2.0:
        yield (
            f"The model is poor on data that it was not fitted to: {checked.beyond} of "
            f"{checked.samples} held-out samples are beyond the bound of the others, and their "
            f"error is {checked.rms_ratio:.2g} times as large. The proposed bound covers them, but "
            "new data may well exceed it. Record for longer, or allow for drift."
        )
    poles = np.roots([1.0, *model.theta[: model.structure.na]])
    if poles.size and np.abs(poles).max() >= 1.0:
        yield (
            "The least-squares fit is undamped, unstable or integrates, so the output may have no "
            "steady state. If it is a position, try the velocity."
        )
    if len(model.y) < _FEW_SAMPLES:
        yield f"The bound rests on only {len(model.y)} samples. Record for longer."


def _about_input(model: Candidate, index: int, name: str, gain: Interval) -> Iterator[str]:
    part, u = model.structure.input_parts[index], model.pairs.u[index]
    changes = np.count_nonzero(np.diff(u[np.isfinite(u)]))
    if changes < _FEW_CHANGES:
        how = ("never changes", "changes only once", "changes only twice")[changes]
        yield f"{name} is not excited: it {how}. Record it with steps of several sizes."
    if not changes:
        return
    rest = np.delete(model.x, part, axis=1)
    if not model.structure.offset:
        rest = np.column_stack([rest, np.ones(len(rest))])
    rms = float(np.sqrt(np.mean((model.y - rest @ least_squares(rest, model.y)) ** 2)))
    # The best of many delays fits some noise by chance, so ask for more than the usual price.
    if rms <= max(model.rms, 0.01 * model.bound) * math.exp(0.75 * price(len(model.y))):
        yield (
            f"{name} explains nothing: the fit is as good without it. Check that it drives this "
            "output, and that it varies enough, and not only together with another input."
        )
    elif gain.lower <= 0.0 <= gain.upper:
        yield (
            f"{name} has a steady-state gain whose sign this data does not show. Larger or longer "
            "steps may show it."
        )
    if not model.structure.nk[index]:
        yield (
            f"{name} acts with no delay. If it is computed from the output, by feedback, then the "
            "model describes the controller and not the plant: set model.nk to 1 or more."
        )
