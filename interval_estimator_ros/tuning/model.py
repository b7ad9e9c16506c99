"""Lets the data choose the model: by simulation error, unless the plant is an ARX model itself."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .outliers import spikes
from .regression import least_squares
from .sample_arrays import ROUNDING, SampleArrays
from .search import Groups, best_of, simulations
from .seed import MAX_ORDER, best_predictor, chance, price
from .simulation import FEW_STEPS, MANY_STEPS, SAMPLES_TO_JUDGE_NOISE, Simulation, forced, simulated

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
# Where no model is true, fewer poles stand in unless more explain this much more, and leave this
# many times less variance.
_STAND_IN_WITH_MISFIT, _WORTH_POLES = 0.1, 4.0
# A fit is far better if it leaves this many times less variance.
_FAR_BETTER = 2.0
# The data tells the offset from the gain if having both costs less than this factor in precision.
_TOLD_APART = 3.0
# For a true model they stand in if they explain at most this much less, and its poles do not act
# together: one is this many times slower or faster than the rest.
_STAND_IN, _APART = 0.05, 3.0
# A delay is long from this many samples, and an input sudden if it moves this share of its range.
_LONG_DELAY, _SUDDEN = 5, 0.1
# A model simulates the plant as well as another if it is within this many prices of a parameter.
_AS_WELL = 3.0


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
    fuller: tuple[Simulation, ...] = ()
    """The fits with more poles that it stands in for."""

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

    def fuller_fit(self) -> Simulation | None:
        """Return the simplest of those with more poles that is plausible and fits far better."""
        own = self.simulation
        sound = (each for each in self.fuller if own and each.is_plausible_beside(own))
        return next((e for e in sound if own and _FAR_BETTER * e.variance < own.variance), None)

    def refitted(self, samples: SampleArrays) -> "Model":
        """Return the same structure, fitted in the same way to other samples."""
        if self.exact or not self.simulation:
            return predictor(samples, self.structure)
        return simulator(samples, self.simulation.refitted(runs(samples)))


def best_model(samples: SampleArrays, groups: Groups) -> Model:
    """Return the true model, or else the simplest that can stand in for the best."""
    seed = _predictor_without_spikes(samples)
    if not len(samples.u):
        return seed
    fits = simulations(runs(seed.samples), groups, seed.structure, seed.theta)
    best = best_of(fits)
    # Under much noise the first pole explains little of the variance, though far more than chance.
    if not best.structure.na and fits[1].improvement(best) > _AS_WELL * chance(best.independent):
        best = fits[1]
    if groups and _is_the_plant(seed, best):
        return replace(with_simulation(seed), exact=True)
    if best.structure.na or not (best.leaves_noise and groups):
        best = next((each for each in fits[1:] if _stands_in(each, best)), best)
    best = _with_lag_for_delay(best)
    model = replace(simulator(seed.samples, best), fuller=tuple(fits[best.structure.na + 1 :]))
    return model if model.rows.sum() > model.structure.size else with_simulation(seed)


def without_needless_offset(model: Model) -> Model:
    """Leave the offset out only if the data shows it to be too small to move the gain.

    A machine that no model describes exactly keeps it: its misfit would hide one.
    """
    fit = model.simulation
    if model.exact or not (fit and fit.leaves_noise and fit.structure.offset):
        return model
    other = fit.refitted(fit.samples, fit.structure._replace(offset=False))
    unseen = fit.improvement(other) < chance(fit.independent)
    if unseen and fit.gain_sensitivity() < _TOLD_APART * other.gain_sensitivity():
        return simulator(model.samples, other)
    return model


def _with_lag_for_delay(fit: Simulation) -> Simulation:
    """Only a sudden input tells a long delay from a second lag, which is far more usual.

    Under slow inputs they act alike, but under faster ones the wrong one gives a wrong gain.
    """
    structure, u = fit.structure, fit.samples.u[0]
    delay = structure.nk[0]
    if structure.na != 1 or delay < _LONG_DELAY or np.abs(np.diff(u)).max() > _SUDDEN * np.ptp(u):
        return fit
    lagging = structure._replace(na=2, nb=(1, *structure.nb[1:]), nk=(1, *structure.nk[1:]))
    a = np.convolve([1, *fit.a], [1, -math.exp(-1 / delay)])[1:]
    other = simulated(fit.samples, lagging, a, MANY_STEPS, fit.skip)
    return other if fit.improvement(other) < _AS_WELL * fit.price and other.settles else fit


def _stands_in(simple: Simulation, best: Simulation) -> bool:
    if simple.structure.na >= best.structure.na:
        return True
    lacking = best.explained - simple.explained
    if not best.leaves_noise:
        close = lacking <= _STAND_IN_WITH_MISFIT or not best.is_plausible_beside(simple)
        return close or simple.variance < _WORTH_POLES * best.variance
    sizes = np.abs(best.lags)
    return bool(
        lacking <= _STAND_IN
        and (sizes.max() > _APART * simple.pace or np.sort(sizes)[-2] * _APART < sizes.max())
    )


def predictor(samples: SampleArrays, structure: Structure) -> Model:
    """Return the least-squares fit."""
    rows = samples.complete(structure.na, structure.lags)
    theta = least_squares(samples.regressors(structure)[rows], samples.y[rows])
    return Model(samples, structure, theta, None)


def with_simulation(model: Model) -> Model:
    """Return a least-squares model with the simulation that is nearest to it."""
    a = model.theta[: model.structure.na]
    return replace(model, simulation=simulated(runs(model.samples), model.structure, a, FEW_STEPS))


def usable(samples: SampleArrays) -> int:
    """Count the samples that the smallest model could both predict and simulate."""
    return samples.usable and min(samples.usable, runs(samples).usable)


def runs(samples: SampleArrays) -> SampleArrays:
    """Return the samples as a simulation needs them, with every input known."""
    return samples.bridged(_LONGEST_BRIDGE, outputs=False)


def simulator(samples: SampleArrays, fit: Simulation) -> Model:
    """Return the fit as a model of these samples, with all recordings at the first one's level."""
    if len(fit.shifts) > 1:
        samples = samples._replace(y=samples.y - fit.shifts[samples.recording])
    return Model(samples, fit.structure, fit.theta, fit)


def _predictor_without_spikes(samples: SampleArrays) -> Model:
    """Spikes spoil the fit that would show them, so the first look is at the output alone."""
    found, u = spikes(samples, samples.y), runs(samples).u
    for _ in range(_SPIKE_ROUNDS):
        rest = samples.without(found)
        rest = rest if usable(rest) >= LEAST_SAMPLES else samples
        model = predictor(rest, best_predictor(rest))
        before, found = found, spikes(samples, samples.y - forced(u, model.structure, model.theta))
        if np.array_equal(before, found):
            break
    return model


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
    # A simulation suffers from inputs that were guessed, where a prediction skips them.
    if rival.samples.guessed is not None and na > rival.structure.na:
        return False
    variance = float(np.mean(residuals**2))
    if variance < model.samples.resolution**2:  # enough poles whiten a sensor's rounding
        return False
    own = simulated(rival.samples, model.structure, model.theta[:na], 0)
    if rival.improvement(own) > _AS_WELL * (own.price if na else chance(own.independent)):
        return False
    if not _white(residuals) or kurtosis(residuals) > _PLAIN_KURTOSIS:
        return False
    errors, each = model.samples._replace(y=rival.errors), price(len(residuals))
    no_input, costs = errors._replace(u=errors.u[:0]), [math.log(rival.variance)]
    for na in range(1, MAX_ORDER + 1):
        if no_input.complete(na, []).sum() >= LEAST_SAMPLES:
            left = predictor(no_input, Structure(na, (), (), offset=False)).residuals
            share = np.nanmean(left**2) / (np.nanmean(rival.errors**2) or 1.0) + ROUNDING
            costs.append(math.log(share * rival.variance) + each * na)
    extra = size - rival.structure.size + (not model.structure.offset)
    return math.log(variance) + each * (extra - 0.5) <= min(costs)  # a tie goes to the model


def kurtosis(errors: Array) -> float:
    """Return the mean fourth power of the known errors, in units of their RMS."""
    errors = errors[np.isfinite(errors)]
    return len(errors) * float(np.sum((errors / (np.linalg.norm(errors) or 1.0)) ** 4))


def _white(errors: Array) -> bool:
    errors = errors / (np.linalg.norm(errors) or 1.0)
    echoes = sum(float(errors[lag:] @ errors[:-lag]) ** 2 for lag in range(1, _WHITE_LAGS + 1))
    return echoes < max(_CHANCE * _WHITE_LAGS / len(errors), _SLIGHT_ECHO)
