"""An ARX model with its parameters, as the node will run it, and the fit that it comes from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays
from .least_squares import least_squares
from .output_error import FEW_STEPS, Fit, fitted

# A time constant beyond this share of the recording may be an integrator's.
_SLOW = 0.1
# A fit is far better if it leaves this share of what another does.
FAR_LESS = 0.5


@dataclass(frozen=True)
class Model:
    """A structure and its best parameters, on samples whose spikes were set aside."""

    samples: SampleArrays
    structure: Structure
    theta: Array
    fit: Fit | None
    """None for a model with no input."""
    exact: bool = False
    """Whether the plant seems to be this very ARX model, with plain white equation error."""
    higher_orders: tuple[Fit, ...] = ()
    """The fits with more poles that it stands in for."""

    @property
    def output_error(self) -> Fit:
        """The fit, for a model that is known to have an input."""
        assert self.fit
        return self.fit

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
        """What the pipeline adds to each sample's bound, for values that are not exact."""
        errors, structure = self.samples.errors, self.structure
        matrix = structure.matrix(errors[-1], errors[:-1], self.samples.age)
        count = structure.size - structure.offset
        allowances: Array = errors[-1] + np.abs(matrix[:, :count]) @ np.abs(self.theta[:count])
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
        return self.exact or bool(self.fit and self.fit.leaves_noise)

    def far_better_fit(self) -> Fit | None:
        """Return the simplest of the higher orders that is plausible and fits far better."""
        own = self.output_error
        sound = (each for each in self.higher_orders if each.is_plausible_beside(own))
        return next((each for each in sound if each.variance < FAR_LESS * own.variance), None)

    def refitted(self, samples: SampleArrays) -> "Model":
        """Return the same structure, fitted in the same way to other samples."""
        if self.exact or not self.fit:
            return predictor(samples, self.structure)
        return simulator(samples, self.fit.refitted(samples.simulable()))


def predictor(samples: SampleArrays, structure: Structure) -> Model:
    """Return the least-squares fit."""
    rows = samples.complete(structure.na, structure.lags)
    theta = least_squares(samples.regressors(structure)[rows], samples.y[rows])
    return Model(samples, structure, theta, None)


def with_fit(model: Model) -> Model:
    """Return a least-squares model with the output-error fit that is nearest to it."""
    a = model.theta[: model.structure.na]
    return replace(model, fit=fitted(model.samples.simulable(), model.structure, a, FEW_STEPS))


def simulator(samples: SampleArrays, fit: Fit) -> Model:
    """Return the fit as a model of these samples, with all recordings at the first one's level."""
    if len(fit.shifts) > 1:
        samples = samples._replace(y=samples.y - fit.shifts[samples.recording])
    return Model(samples, fit.structure, fit.theta, fit)
