"""Finds an output that integrates its input, such as a position, and takes its rate."""

import numpy as np

from ...model.interpolation import interpolated
from ..findings import Finding, Kind
from ..fit.filters import DRIFT_START, high_passed
from ..fit.model import Model
from ..fit.order_selection import best_model
from ..fit.output_error import POOR
from ..fit.structure_search import Groups
from .dataset import Dataset

# A plant integrates if its output does not pull its rate back within the length of the recording.
# With misfit, a pull this many times as strong may be chance. The rate's b must add up to this
# share of their sizes, since those of a plant that settles cancel.
_PULL_BY_CHANCE, _UNCANCELLED = 2.0, 0.2


def differentiated(data: Dataset, model: Model) -> Dataset | None:
    """Return the data with the output's rate as the output, if it needs that."""
    if "rate" in data.output.functions or not _integrates(model, data.groups):
        return None
    rate = data.output.within("rate")
    change = Finding(Kind.INTEGRATES, data.output.text, result=rate.text)
    return data.with_signals([*data.inputs, rate], design_position=True).noting(change)


def _integrates(model: Model, groups: Groups) -> bool:
    """Whether the input drives the output's rate, and the output does not pull that rate back."""
    samples, fit, length = model.samples, model.fit, int(model.rows.sum())
    # Two integrators are too much for the search, which then finds nothing at all.
    if not (fit and (model.is_slow or fit.explained < POOR)):
        return False
    lost = fit.explained < POOR
    # The simulated level is free of the sensor's noise, which the rate shares.
    level = samples.y - fit.errors
    rates = samples._replace(y=samples.y - samples.lagged(samples.y, 1))
    if lost:  # a load then makes even the rate drift
        rates, level, length = high_passed(rates), high_passed(samples).y, int(DRIFT_START * length)
    rate = best_model(rates, groups)
    if not rate.fit or ((lost or rate.is_slow) and rate.fit.explained < POOR):
        return False
    leaky = rate.fit.with_further_input(interpolated(level))
    pull = abs(leaky.numerator_sums[-1]) * length / (1 + leaky.a.sum() + 1 / length)
    # The rate of a plant that settles has b that cancel.
    b = rate.theta[rate.structure.input_parts[0]]
    lasting = abs(b.sum()) > _UNCANCELLED * np.abs(b).sum() and rate.fit.matters(0)
    by_chance = not rate.leaves_noise and leaky.improvement(rate.fit) < leaky.penalty
    return bool(lasting and pull < (_PULL_BY_CHANCE if by_chance else 1.0))
