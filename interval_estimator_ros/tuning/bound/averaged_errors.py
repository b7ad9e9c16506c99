"""A model's errors after averaging: those in the recording, and those that hours will bring."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.averaging import averaged, averaged_rows
from ...model.interpolation import longest_bridge
from .. import margins
from ..fit.model import Model
from ..fit.spikes import spread
from ..fit.statistics import kurtosis
from ..read.sample_arrays import stretches
from .feasible_set import FeasibleSet
from .noise_bound import beyond

# Two estimates of the averaged noise agree if they are within this factor. If the averaged errors
# are this many times larger than white noise would leave them, there is misfit under the noise.
_AGREE, _MORE_THAN_NOISE = 1.25, 1.6
# A sensor rounds if its errors' RMS is under this share of its step: rounding alone gives 0.29, and
# more noise makes it average out. So does a count of ticks, with this autocorrelation or less.
_ROUNDS, _CORRELATION_OF_A_COUNT = 0.45, -0.2


class AveragedRows(NamedTuple):
    """A model's averaged rows. Each may be off by its factor times the bound, and its allowance."""

    x: Array
    errors: Array
    allowances: Array
    factors: Array

    @classmethod
    def of(cls, model: Model, time: int) -> "AveragedRows | None":
        """Return None if there are too few."""
        parts = list(_averaged_runs(model, time))
        if sum(len(factors) for _, factors in parts) <= 2 * model.structure.size:
            return None
        rows, factors = (np.concatenate(each) for each in zip(*parts, strict=True))
        return cls(rows[:, :-2], rows[:, -2], np.abs(rows[:, -1]), factors)

    @property
    def sizes(self) -> Array:
        """The bound that each row needs."""
        sizes: Array = beyond(self.errors, self.allowances) / self.factors
        return sizes

    @property
    def deviation(self) -> float:
        """The rows right after the filter's start are noisier, and have wider bounds to match."""
        return math.sqrt(float(np.average(self.sizes**2, weights=self.factors**-4.0)))

    def feasible(self, bound: float) -> FeasibleSet:
        """Return the parameters that these rows allow."""
        return FeasibleSet(self.x, self.errors, bound * self.factors + self.allowances)


def _averaged_runs(model: Model, time: int) -> Iterator[tuple[Array, Array]]:
    """Yield each unbroken run's averaged rows, as regressor, error and allowance, and factors."""
    model = replace(model, samples=model.samples.bridged(longest_bridge(time), outputs=True))
    na, errors = model.structure.na, np.array([model.residuals, model.allowances])
    rows = np.column_stack([model.x, errors.T / model.denominator])
    rows[:, :na] += model.samples.y[:, None]
    for start, end in stretches(model.rows):
        if end - start > na * time:
            yield averaged_rows(rows[start:end], na, time)


def hides_misfit(model: Model, time: int) -> bool:
    """Whether averaging leaves more than it would of noise alone."""
    rows = AveragedRows.of(model, time)
    white = _white_deviation(model, time) + sensor_rounding(model)
    return bool(rows and rows.deviation > _MORE_THAN_NOISE * white)


def bound_for_hours(model: Model, time: int, seen: float, misfit: bool) -> float:
    """Return what hours of data will need, given the deviation `seen` in this recording."""
    white, rounding = _white_deviation(model, time), sensor_rounding(model)
    if not (model.exact or misfit) and 1 / _AGREE < seen / (white or math.inf) < _AGREE:
        seen = white  # which rests on far more independent values
    if rounding or (misfit and not model.exact):
        seen = min(seen, white)
    deviations, floor = margins.DEVIATIONS_FOR_HOURS, model.samples.rounding
    if misfit:
        floor = max(floor, margins.LEAST_MISFIT * spread(model.samples.y))
    else:
        excess = max(kurtosis(_noise(model)) - 3, 0)
        deviations += min(margins.FOR_KURTOSIS * excess, margins.MOST_FOR_KURTOSIS)
    return max(deviations * seen + rounding, floor)


def misfit_size(model: Model) -> float:
    """Return the RMS of the errors' part that does not change from sample to sample."""
    noise = _noise(model)
    return math.sqrt(max(_mean_square(noise) - _mean_square(np.diff(noise)) / 2, 0.0))


def _noise(model: Model) -> Array:
    return np.where(np.isnan(model.samples.y), np.nan, model.output_error.errors)


def _white_deviation(model: Model, time: int) -> float:
    """Only the part of the errors that changes from sample to sample is sure to be noise."""
    each = math.sqrt(_mean_square(np.diff(_noise(model))) / 2)
    na = model.structure.na
    # An error in one output is in the equations of the next na samples too.
    kick = np.r_[1.0, model.theta[:na]] / model.denominator
    return each * float(np.linalg.norm(averaged(kick, na, time)))


def sensor_rounding(model: Model) -> float:
    """Return how far a held output can stay off, however long it is averaged."""
    noise, step = _noise(model), model.samples.resolution
    changes, size = _mean_square(np.diff(noise)) / 2, _mean_square(noise)
    counts = changes > (1 - _CORRELATION_OF_A_COUNT) * size
    return step / 2 if changes < (_ROUNDS * step) ** 2 and not counts else 0.0


def _mean_square(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known @ known) / max(len(known), 1)
