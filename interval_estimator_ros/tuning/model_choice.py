"""Chooses the model: by simulation error, unless the plant is an ARX model with white noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .equation_search import MAX_ORDER, best_predictor, price
from .fit import least_squares
from .sample_arrays import ROUNDING, SampleArrays
from .simulation import FEW_STEPS, SAMPLES_TO_JUDGE_NOISE, Simulation, simulated
from .simulation_search import best_of, simulations
from .spikes import spikes

LEAST_SAMPLES = 20
# An input that is unknown for longer than this many samples ends a simulated run.
_LONGEST_BRIDGE = 3
_SPIKE_ROUNDS = 3
# A time constant beyond this share of the recording may be an integrator's.
_SLOW = 0.1
# Errors are white if this many autocorrelations, squared, add up to no more than three times what
# chance gives, or to no more than this.
_WHITE_LAGS, _CHANCE, _SLIGHT_ECHO = 10, 3, 0.01
# More poles than this whiten any machine's errors.
_MOST_EXACT_POLES = 4
# Normal noise has a kurtosis of 3. Misfit comes in bursts, and has more.
_PLAIN_KURTOSIS = 4.0
# Where no model is true, a simpler one may stand in if it explains at most this much less.
_STAND_IN = 0.1


@dataclass(frozen=True)
class Model:
    """A structure and its best parameters, on samples whose spikes were set aside."""

    samples: SampleArrays
    structure: Structure
    theta: Array
    simulation: Simulation | None
    """None for a model with no input."""
    exact: bool = False
    """Whether the plant seems to be this very ARX model, with plain white equation error."""

    @cached_property
    def x(self) -> Array:
        """The regressors, one row for each sample."""
        return self.samples.regressors(self.structure)

    @cached_property
    def residuals(self) -> Array:
        """The equation errors, NaN where a value is not known."""
        residuals: Array = self.samples.y - self.x @ self.theta
        return residuals

    @cached_property
    def rows(self) -> Array:
        """Which samples have a residual."""
        return np.isfinite(self.residuals)

    @cached_property
    def allowances(self) -> Array:
        """What the pipeline adds to each sample's bound, for values that are in doubt."""
        errors, structure = self.samples.errors, self.structure
        doubts = structure.matrix(errors[-1], errors[:-1], self.samples.age)
        count = structure.size - structure.offset
        allowances: Array = errors[-1] + np.abs(doubts[:, :count]) @ np.abs(self.theta[:count])
        return allowances

    @property
    def denominator(self) -> float:
        """1 + a1 + a2 + ..."""
        return 1 + float(self.theta[: self.structure.na].sum())

    @property
    def slowest(self) -> float:
        """The longest time constant, in samples. Infinite if the output never settles."""
        pole = np.abs(np.roots([1.0, *self.theta[: self.structure.na]])).max(initial=0.0)
        return math.inf if pole >= 1 else -1 / math.log(pole) if pole else 0.0

    @property
    def is_slow(self) -> bool:
        """Whether the recording is too short to tell this model from one that never settles."""
        return self.slowest >= _SLOW * int(self.rows.sum())

    @property
    def leaves_noise(self) -> bool:
        """Whether all that the model leaves unexplained is random."""
        return self.exact or bool(self.simulation and self.simulation.leaves_noise)

    def refitted(self, samples: SampleArrays) -> "Model":
        """Return the same structure, fitted in the same way to other samples."""
        if self.exact or not self.simulation:
            return predictor(samples, self.structure)
        fit = simulated(_runs(samples), self.structure, self.simulation.a, FEW_STEPS)
        return _simulator(samples, fit)


def candidates(samples: SampleArrays) -> list[Model]:
    """Return the true model, or else the simplest ones that could stand in, most poles first."""
    best = _predictor_without_spikes(samples)
    samples, structure = best.samples, best.structure
    if not len(samples.u):
        return [best]
    fits = simulations(_runs(samples), structure, best.theta)
    winner = best_of(fits)
    if _is_the_plant(best, winner):
        return [replace(with_simulation(best), exact=True)]
    models = [_simulator(samples, winner)]
    if not models[0].leaves_noise:
        least = winner.explained - _STAND_IN
        close = [each for each in fits[: winner.structure.na + 1] if each.explained >= least]
        fewest = next((each.structure.na for each in close if each.structure.na), 0)
        models = [_simulator(samples, e) for e in close[::-1] if e.structure.na <= fewest + 1]
    return [each for each in models if each.rows.sum() > each.structure.size] or [
        with_simulation(best)
    ]


def predictor(samples: SampleArrays, structure: Structure) -> Model:
    """Return the least-squares fit."""
    rows = samples.complete(structure.na, structure.lags)
    theta = least_squares(samples.regressors(structure)[rows], samples.y[rows])
    return Model(samples, structure, theta, None)


def with_simulation(model: Model) -> Model:
    """Return a least-squares model with the simulation that is nearest to it."""
    a = model.theta[: model.structure.na]
    return replace(model, simulation=simulated(_runs(model.samples), model.structure, a, FEW_STEPS))


def usable(samples: SampleArrays) -> int:
    """Count the samples that the smallest model could both predict and simulate."""
    return samples.usable and min(samples.usable, _runs(samples).usable)


def _runs(samples: SampleArrays) -> SampleArrays:
    return samples.bridged(_LONGEST_BRIDGE, outputs=False)


def _simulator(samples: SampleArrays, fit: Simulation) -> Model:
    return Model(samples, fit.structure, fit.theta, fit)


def _predictor_without_spikes(samples: SampleArrays) -> Model:
    structure = best_predictor(samples)
    for _ in range(_SPIKE_ROUNDS):
        found = spikes(samples, structure)
        if not found or usable(samples.without(found)) < LEAST_SAMPLES:
            break
        samples = samples.without(found)
        structure = best_predictor(samples)
    return predictor(samples, structure)


def _is_the_plant(model: Model, rival: Simulation) -> bool:
    """Whether the model leaves plain white noise, and needs no more parameters to do so.

    Enough poles whiten a sensor's noise too. So the rival may model its own errors, from their
    past, and the two are compared as predictions.
    """
    residuals = model.residuals[model.rows]
    if np.abs(residuals).max() <= model.samples.rounding:
        return True
    na, size = model.structure.na, model.structure.size
    if na > _MOST_EXACT_POLES or len(residuals) < SAMPLES_TO_JUDGE_NOISE * size:
        return False
    variance = float(np.mean(residuals**2))
    if not _white(residuals) or kurtosis(residuals) > _PLAIN_KURTOSIS:
        return False
    errors, each = model.samples._replace(y=rival.errors), price(len(residuals))
    no_input, costs = errors._replace(u=errors.u[:0]), [math.log(rival.variance)]
    for na in range(1, MAX_ORDER + 1):
        if no_input.complete(na, []).sum() >= LEAST_SAMPLES:
            left = predictor(no_input, Structure(na, (), (), offset=False)).residuals
            share = np.nanmean(left**2) / (np.nanmean(rival.errors**2) or 1.0) + ROUNDING
            costs.append(math.log(share * rival.variance) + each * na)
    extra = size - rival.structure.size
    return math.log(variance) + each * (extra - 0.5) <= min(costs)  # a tie goes to the model


def kurtosis(errors: Array) -> float:
    """Return the mean fourth power of the known errors, in units of their RMS."""
    errors = errors[np.isfinite(errors)]
    return len(errors) * float(np.sum((errors / (np.linalg.norm(errors) or 1.0)) ** 4))


def _white(errors: Array) -> bool:
    errors = errors / (np.linalg.norm(errors) or 1.0)
    echoes = sum(float(errors[lag:] @ errors[:-lag]) ** 2 for lag in range(1, _WHITE_LAGS + 1))
    return echoes < max(_CHANCE * _WHITE_LAGS / len(errors), _SLIGHT_ECHO)
