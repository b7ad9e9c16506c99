"""Ranks models by how well they follow the machine at high frequencies, for `design`.

The node prefers a simple model. Here the best serves, since the band covers what it lacks.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ..fit.filters import high_passed
from ..fit.frequency_errors import frequency_errors
from ..fit.least_squares import least_squares, whitening
from ..fit.model import FAR_LESS, Model
from ..fit.order_selection import best_model
from ..fit.output_error import MANY_STEPS, POOR, Fit, fitted
from ..preprocess.dataset import Dataset
from .unmodelled_effects import Effect

# So many further values of the input are tried, for a filter or a delay between two samples.
_MORE_LAGS = (1, 2, 4, 8)
_SAMPLES_EACH = 16  # that a parameter needs
_RINGING = 0.08  # the damping ratio from which a resonance's fit starts
# A pole that rings for more than this share of the recording only follows the errors of each run.
_RINGS = 0.2
# The input's range is cut into so many parts. One has a slope of its own if that is this many
# standard errors, and this share, from the whole's.
_PARTS, _SURELY, _NOTABLY = 4, 2.0, 0.05


class Dynamics(NamedTuple):
    """The fit that follows the machine best, and what else its band must hold."""

    fit: Fit
    others: Sequence[Fit] = ()
    """Those with an unmodelled effect that the data shows."""
    steepest: float = 1.0
    """How many times the fit's gain the input has in the part of its range where it acts most."""
    high_passed: bool = False
    """Whether the fit is to signals without their drift, and so has no steady gain."""
    lead: Effect | None = None
    """The late log that the fit allows for."""


def ranked_dynamics(data: Dataset, model: Model, effects: Sequence[Effect]) -> Dynamics:
    """Return the best of the higher orders, a resonance and further lags."""
    late = next((each for each in effects if each.lead), None)
    if not late and (passed := _without_drift(data, model)):
        return Dynamics(_best([passed]), high_passed=True)
    fit = _best([late.fit] if late else [model.output_error, *model.higher_orders])
    others = [each.fit for each in effects if each.fit.settles and not each.lead]
    return Dynamics(fit, others, _steepest(fit), lead=late)


def _without_drift(data: Dataset, model: Model) -> Fit | None:
    """The simulation of an integrator adds up every load that it lacks."""
    own = model.output_error
    if own.leaves_noise or (own.settles and own.explained >= POOR):
        return None
    passed = best_model(high_passed(model.samples), data.groups)
    best = passed.far_better_fit() or passed.output_error
    return best if 1 - best.explained < FAR_LESS * (1 - own.explained) else None


def _best(starts: Sequence[Fit]) -> Fit:
    """The simplest comes first."""
    own = starts[0]

    def cost(fit: Fit) -> float:
        sound = fit is own or _dies_away(fit, own)
        return math.log(fit.variance) + own.bic_penalty * fit.structure.size if sound else math.inf

    best = min(starts, key=cost)
    return min([best, *_with_resonance(best), *_with_more_lags(best)], key=cost)


def _with_resonance(fit: Fit) -> Iterator[Fit]:
    """Yield the fit with two more poles, where its misfit stands out most."""
    found, (na, nb) = frequency_errors(fit, 0), fit.structure[:2]
    structure = fit.structure._replace(na=na + 2, nb=(nb[0] + 3, *nb[1:]))
    if found.misfit.any() and structure.size * _SAMPLES_EACH < fit.count:
        pole = np.exp(found.angles[(found.misfit * found.angles).argmax()] * (1j - _RINGING))
        a = np.convolve([1.0, *fit.a], np.poly([pole, pole.conjugate()]).real)[1:]
        yield fitted(fit.samples, structure, a, MANY_STEPS, fit.skip)


def _with_more_lags(fit: Fit) -> Iterator[Fit]:
    _, nb, nk, _ = structure = fit.structure
    for more in _MORE_LAGS:
        for earlier in {0, min(more // 2 or 1, nk[0] - 1)} - {-1}:
            other = structure._replace(nb=(nb[0] + more, *nb[1:]), nk=(nk[0] - earlier, *nk[1:]))
            if sum(other.nb) * _SAMPLES_EACH < fit.count:
                yield fit.refitted(fit.samples, other)


def _dies_away(fit: Fit, simpler: Fit) -> bool:
    own, other = ((1 / e.time_constants).real.min(initial=math.inf) for e in (fit, simpler))
    slowest = min(other / 2, 1 / (_RINGS * fit.count))
    return fit.is_plausible_beside(simpler) and bool(own > slowest)


def _steepest(fit: Fit) -> float:
    u = fit.samples.u[0]
    parts = [u.clip(low, high) for low, high in pairwise(np.linspace(u.min(), u.max(), _PARTS + 1))]
    others, columns, y = fit.linearized(0, [*parts, np.ones(len(u))])
    x = np.column_stack([columns, others])
    slopes = least_squares(x, y)[:_PARTS]
    spread = math.sqrt(fit.variance * max(len(y) / fit.effective_count, 1.0))
    errors: Array = spread * np.linalg.norm(whitening(x)[:_PARTS], axis=1)
    return float(slopes[slopes - 1 > np.maximum(_SURELY * errors, _NOTABLY)].max(initial=1.0))
