"""Step 6: states what a healthy machine may do in another run, for the node's alarm."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...settings.definitions import Settings
from ..bound import Bounds
from ..fit.model import Model
from ..preprocess import Preprocessed
from ..validate import Validation
from .error_bounds import with_error_bounds
from .healthy_ranges import with_healthy_ranges
from .smallest_loss import smallest_loss

# A longer averaging time finds a fault later. So none is tried once this loss is found, and one is
# taken only if it finds a loss that is smaller by more than this.
_SHARP, _AS_SHARP = 0.23, 0.03


class Alarm(NamedTuple):
    """The finished settings, and how sharp they are."""

    settings: Settings
    smallest_loss: float = math.nan
    """The share of the gain whose loss is found: infinite if none is, and NaN if not known."""


def alarm(preprocessed: Preprocessed, bounds: Bounds, validation: Validation) -> Alarm:
    """Return the settings with `expect` and `health`, unless the model is too poor for those."""
    if not validation.can_watch or min(each.model.denominator for each in bounds.loads) <= 0:
        return Alarm(bounds.settings)
    settings = with_healthy_ranges(bounds, validation, preprocessed.is_position)
    if (
        settings.inputs
        and settings.health_lower[settings.na] * settings.health_upper[settings.na] <= 0
    ):
        return Alarm(bounds.settings)  # a dead machine would be among the healthy ones
    timed = with_error_bounds(settings, bounds.loads)
    return _sharpest(timed, [each.model for each in bounds.loads])


def _sharpest(timed: Iterable[Settings], models: Sequence[Model]) -> Alarm:
    tried = []
    for settings in timed:
        tried.append(Alarm(settings, max(smallest_loss(settings, each) for each in models)))
        if tried[-1].smallest_loss <= _SHARP:
            break
    if not (best := min(each.smallest_loss for each in tried)) < 1:
        return min(tried, key=lambda each: (each.smallest_loss > best, each.settings.health_bound))
    return next(each for each in tried if each.smallest_loss <= best + _AS_SHARP)
