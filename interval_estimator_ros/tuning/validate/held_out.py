"""Tries the model and its noise.bound on samples that it was not fitted to."""

import math
from typing import NamedTuple

import numpy as np

from ..bound.noise_bound import beyond, noise_bound
from ..fit.model import Model

# A model fails if more than this share of the held-out samples breaks the others' bound, or their
# error is this many times as large.
_MANY_BEYOND, _MUCH_LARGER = 0.01, 2.0
# An error under this share of the bound is too small to compare.
_NEGLIGIBLE = 0.01


class HeldOut(NamedTuple):
    """How the held-out samples fare under the fit and the bound of the others."""

    samples: int
    beyond: int
    """How many have a residual above that bound."""
    rms_ratio: float
    """Their RMS residual over that of the fitted samples."""

    @property
    def fails(self) -> bool:
        """Whether new data may well exceed the bound."""
        return self.beyond > _MANY_BEYOND * self.samples or self.rms_ratio > _MUCH_LARGER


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
