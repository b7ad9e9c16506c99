"""Chooses among the candidate models, each with its bounds, by how much they would tell."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .average_bound import Average, best_average
from .bounds import gain_doubt, noise_bound
from .model_choice import Model

# The simplest model with a pole is the easiest to read, unless another halves its error. Any other
# must be this many times narrower.
_HALF_THE_ERROR, _WORTH_IT = math.log(4.0), 1.25
# No stand-in is to be trusted further than to this share of the gain.
_NARROW_ENOUGH = 0.01


class Choice(NamedTuple):
    """A model and its bounds."""

    model: Model
    noise_bound: float
    average: Average | None = None
    gain_doubt: float = math.inf
    """About half the width of the first gain's interval, as a share of the gain."""


def choose(models: Sequence[Model], *, friction: bool) -> Choice:
    """Return the model with the narrowest intervals. `friction` is whether ks is wanted."""
    preferred = min(models, key=lambda model: model.structure.na or math.inf)
    fits = models[0].simulation, preferred.simulation
    if fits[0] and fits[1] and fits[0].improvement(fits[1]) > _HALF_THE_ERROR:
        preferred = models[0]

    def width(choice: Choice) -> float:
        if choice.model.structure != preferred.structure:
            return max(choice.gain_doubt, _NARROW_ENOUGH)
        # Beyond a share of one, not even the gain's sign is known.
        return min(choice.gain_doubt, 1.0) / _WORTH_IT

    return min((_with_bounds(model, friction) for model in models), key=width)


def _with_bounds(model: Model, friction: bool) -> Choice:
    bound = noise_bound(model)
    if not model.simulation:
        return Choice(model, bound)
    doubt, average = gain_doubt(model, bound), best_average(model)
    if average and average.gain_doubt < doubt:
        generous = noise_bound(average.model, generous=True)
        return Choice(average.model, generous, average, average.gain_doubt)
    # The natural frequency and the feedforward constants come only with averaging.
    wanted = friction or (model.structure.na == 2 and not model.exact)
    return Choice(model, bound, average if wanted else None, doubt)
