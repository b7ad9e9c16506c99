"""Chooses the number of poles: that of a true ARX plant, or else the fewest that will do."""

import math
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ..read.sample_arrays import LEAST_SAMPLES, ROUNDING, SampleArrays
from .arx import MAX_ORDER
from .model import Model, predictor, simulator, with_fit
from .output_error import MANY_STEPS, SAMPLES_TO_JUDGE_NOISE, Fit, fitted
from .spikes import predictor_without_spikes
from .statistics import kurtosis, penalty
from .structure_search import Groups, best_of, fits_by_order

# Where no model is true, fewer poles stand in unless more explain this much more, and leave this
# many times less variance.
_STAND_IN_WITH_MISFIT, _WORTH_POLES = 0.1, 4.0
# For a true model they stand in if they explain at most this much less, and its poles do not act
# together: one is this many times slower or faster than the rest.
_STAND_IN, _APART = 0.05, 3.0
# A delay is long from this many samples, and an input sudden if it moves this share of its range.
_LONG_DELAY, _SUDDEN = 5, 0.1
# Errors are white if this many autocorrelations, squared, add up to no more than three times what
# chance gives, or to no more than this (Box and Pierce's test).
_WHITE_LAGS, _OVER_CHANCE, _SLIGHT_CORRELATION = 10, 3, 0.01
# More poles than this whiten any machine's errors.
_MOST_EXACT_POLES = 4
# Normal noise has a kurtosis of 3. Misfit comes in bursts, and has more.
_PLAIN_KURTOSIS = 4.0
# A model simulates the plant as well as another if it is within this many penalties.
_AS_WELL = 3.0


def best_model(samples: SampleArrays, groups: Groups) -> Model:
    """Search the structures, and return the true model or the simplest that stands in for it."""
    arx = predictor_without_spikes(samples)
    if not len(samples.u):
        return arx
    fits = fits_by_order(arx.samples.simulable(), groups, arx.structure, arx.theta)
    best = best_of(fits)
    if groups and _is_the_plant(arx, best):
        return replace(with_fit(arx), exact=True)
    if best.structure.na or not (best.leaves_noise and groups):
        best = next((each for each in fits[1:] if _stands_in(each, best)), best)
    best = _with_pole_for_delay(best)
    model = simulator(arx.samples, best)
    if model.rows.sum() <= model.structure.size:
        return with_fit(arx)
    return replace(model, higher_orders=tuple(fits[best.structure.na + 1 :]))


def _stands_in(simple: Fit, best: Fit) -> bool:
    if simple.structure.na >= best.structure.na:
        return True
    lacking = best.explained - simple.explained
    if not best.leaves_noise:
        close = lacking <= _STAND_IN_WITH_MISFIT or not best.is_plausible_beside(simple)
        return close or simple.variance < _WORTH_POLES * best.variance
    sizes = np.abs(best.time_constants)
    return bool(
        lacking <= _STAND_IN
        and (
            sizes.max() > _APART * simple.response_time or np.sort(sizes)[-2] * _APART < sizes.max()
        )
    )


def _with_pole_for_delay(fit: Fit) -> Fit:
    """Only a sudden input tells a long delay from a second pole, which is far more usual.

    Under slow inputs they act alike, but under faster ones the wrong one gives a wrong gain.
    """
    structure, u = fit.structure, fit.samples.u[0]
    delay = structure.nk[0]
    if structure.na != 1 or delay < _LONG_DELAY or np.abs(np.diff(u)).max() > _SUDDEN * np.ptp(u):
        return fit
    prompt = structure._replace(na=2, nb=(1, *structure.nb[1:]), nk=(1, *structure.nk[1:]))
    a = np.convolve([1, *fit.a], [1, -math.exp(-1 / delay)])[1:]
    other = fitted(fit.samples, prompt, a, MANY_STEPS, fit.skip)
    return other if fit.improvement(other) < _AS_WELL * fit.penalty and other.settles else fit


def _is_the_plant(model: Model, other: Fit) -> bool:
    """Whether the model leaves plain white noise, and needs no more parameters to do so.

    Enough poles whiten a sensor's noise too. So the other fit may model its own errors, from their
    past, and the two are compared as predictions.
    """
    residuals = model.residuals[model.rows]
    if np.abs(residuals).max() <= model.samples.rounding:
        return True
    na, size = model.structure.na, model.structure.size
    if na > _MOST_EXACT_POLES or len(residuals) < SAMPLES_TO_JUDGE_NOISE * size:
        return False
    variance = float(np.mean(residuals**2))
    if variance < model.samples.resolution**2:  # enough poles whiten a sensor's rounding
        return False
    own = fitted(other.samples, model.structure, model.theta[:na], 0)
    if other.improvement(own) > _AS_WELL * (own.penalty if na else own.bic_penalty):
        return False
    if not _is_white(residuals) or kurtosis(residuals) > _PLAIN_KURTOSIS:
        return False
    errors, each = model.samples._replace(y=other.errors), penalty(len(residuals))
    no_input, costs = errors._replace(u=errors.u[:0]), [math.log(other.variance)]
    for na in range(1, MAX_ORDER + 1):
        if no_input.complete(na, []).sum() >= LEAST_SAMPLES:
            left = predictor(no_input, Structure(na, (), (), offset=False)).residuals
            share = np.nanmean(left**2) / (np.nanmean(other.errors**2) or 1.0) + ROUNDING
            costs.append(math.log(share * other.variance) + each * na)
    extra = size - other.structure.size + (not model.structure.offset)
    return math.log(variance) + each * (extra - 0.5) <= min(costs)  # a tie goes to the model


def _is_white(errors: Array) -> bool:
    errors = errors / (np.linalg.norm(errors) or 1.0)
    total = sum(float(errors[lag:] @ errors[:-lag]) ** 2 for lag in range(1, _WHITE_LAGS + 1))
    return total < max(_OVER_CHANCE * _WHITE_LAGS / len(errors), _SLIGHT_CORRELATION)
