"""An epoch: the estimate from one start at the prior until the next."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.estimator import IntervalEstimator
from ..core.result import Result, Status
from ..core.rounding import HUGE
from ..model.averaged_estimate import AveragedEstimate
from ..model.cautious import CautiousEstimator, kept_steps
from ..model.derived import Derived
from ..model.ranges import OUTWARD
from ..settings.definitions import Settings
from ..timing.sample import Sample
from .drift_steps import DriftSteps, states_drift
from .intersection import Intersection

# The settings that the core's estimator is built from, and cannot be given sample by sample.
_BUILT_FROM = (
    *("prior_lower", "prior_upper", "method", "forgetting_factor", "initial_covariance"),
    *("horizon", "monotonic", "restart_after"),
)
# A change to any of these begins another epoch.
_FIXED = (*_BUILT_FROM, "average_time", "average_drift", "average_spike", "average_adaptive")

# Looking up an enum's member is slow.
_WAITING, _OK, _REJECTED = Status.WAITING, Status.OK, Status.REJECTED


class Epoch:
    """Gives the core each sample's bounds. Its counts go on from those of the epoch `after`.

    For each sample call `update` or `skip`, and then `add_average` if there is an `averaged`.
    """

    def __init__(self, settings: Settings, reason: str = "", after: "Epoch | None" = None) -> None:
        self.reason = reason
        """Why it began."""
        self.announced = after is None
        """Whether a report has said that it began."""
        self.last_used = -math.inf
        """The time of the last sample that was used."""
        self.broken: tuple[str, ...] = ()
        """The bounds of which a rejected sample broke one, until the channel has noted it."""
        self._number: int = after._number + 1 if after else 0
        self._other_rejections = after.result.rejected if after else 0
        self.averaged = AveragedEstimate(settings) if settings.average_time else None
        self._intersection = Intersection()
        self._prior_size = np.maximum(np.abs(settings.prior_lower), np.abs(settings.prior_upper))
        self.adopt(settings)
        self._built_from = settings

        def make(restarts: bool) -> IntervalEstimator:
            options = {name: getattr(settings, name) for name in _BUILT_FROM}
            options["restart_after"] *= restarts
            return IntervalEstimator(
                noise_bound=settings.noise_bound,
                noise_center=settings.noise_center,
                ratios=Derived(settings).ratios,
                **options,
            )

        self._cautious = CautiousEstimator(make, kept_steps(bool(self._drift)), spikes=True)
        self.estimator = self._cautious.stated
        self.result: Result = self._counted(self.estimator.skip())
        """The latest."""

    def allows(self, settings: Settings) -> bool:
        """Whether the intervals so far are still justified under these settings."""
        same = all(getattr(settings, name) == getattr(self.settings, name) for name in _FIXED)
        if settings.average_drift:  # it stands in for a drift.bound that is left out
            same &= states_drift(settings) == states_drift(self.settings)
        pairs = zip(_ranges(settings), _ranges(self.settings), strict=True)
        return same and all(abs(new[0] - old[0]) + new[1] <= old[1] for new, old in pairs)

    def adopt(self, settings: Settings) -> None:
        """Go on with settings that it `allows`."""
        self.settings = settings
        drifts = states_drift(settings) or settings.average_drift
        self._drift = DriftSteps(settings) if drifts else None
        if self.averaged:
            self.averaged.bound = settings.average_bound

    def update(self, x: list[float], sample: Sample, errors: Sequence[float] | None) -> Result:
        """Take in a sample. `errors` bounds the error in each entry of x and then in y, if any."""
        settings = self.settings
        drift = self._drift.up_to(sample, self.result) if self._drift else {}
        bound = settings.noise_bound
        if errors is not None:
            # |v| <= e_y + sum_i |theta_i| errors_i, over a box that holds theta after the drift.
            size = np.maximum(-self.result.lower, self.result.upper)
            if drift:
                size = size + drift["drift_bound"] + np.abs(drift["drift_center"])
            bound += errors[-1] + float(np.minimum(size, self._prior_size).dot(errors[:-1]))
            bound *= OUTWARD
            if not bound <= HUGE:
                return self.skip(sample)
        if drift or errors or settings is not self._built_from:
            center = settings.noise_center
            result = self._cautious.update(
                np.array(x), sample.output, bound, False, noise_center=center, **drift
            )
        else:
            result = self._cautious.update(np.array(x), sample.output, bound, True)
        if result.status is _OK:
            self.last_used = sample.time
        elif result.status is not _WAITING:
            self.broken = ("noise.bound",)
        return self._counted(result)

    def skip(self, sample: Sample) -> Result:
        """Let the time up to this sample go by, or announce the epoch."""
        if not self.announced:
            self.announced = True
            return self.result._replace(status=Status.RESTARTED)
        drift = {}
        if self._drift and self.last_used > -math.inf:  # the prior holds whatever time has passed
            drift = self._drift.up_to(sample, self.result)
        return self._counted(self._cautious.skip(**drift))

    def add_average(self, averaged: AveragedEstimate, sample: Sample, due: bool) -> Result:
        """Intersect the latest result with the averaged estimate, whose rows may be `due`."""
        result, tested = self.result, _WAITING
        if due or self._drift:
            tested = averaged.advance(sample.steps[1], due, sample.period, result)
            if tested:
                self.last_used = sample.time
        if averaged.bounds is None:
            return result
        common = self._intersection.of(result, averaged.bounds)
        lower, upper, estimate, gains = common or (*result[:3], result.ratios)
        _, _, _, status, epoch, samples, rejected, prediction, _ = result
        if tested is _REJECTED or not common:
            if status is not _REJECTED:
                status, rejected = _REJECTED, rejected + 1
                self._other_rejections += 1
                self.broken = ("average.bound",) if common else ("noise.bound", "average.bound")
            # Two sets with nothing in common cannot recover.
            if 0 < self.settings.restart_after <= (averaged.evidence.level if common else math.inf):
                return self._counted(self.estimator.restart())
        fields = (lower, upper, estimate, status, epoch, samples, rejected, prediction, gains)
        self.result = tuple.__new__(Result, fields)  # Result(*fields), without its slow constructor
        return self.result

    def _counted(self, result: Result) -> Result:
        if self._number or self._other_rejections:
            epoch, rejected = result.epoch + self._number, result.rejected + self._other_rejections
            result = tuple.__new__(
                Result, (*result[:4], epoch, result.samples, rejected, *result[7:])
            )
        self.result = result
        return result


def _ranges(settings: Settings) -> list[tuple[float, float]]:
    """Return the centre and the radius of each bound that may change within an epoch."""
    sizes = (settings.output_sensor, *settings.input_sensor, settings.average_bound)
    return [
        (settings.noise_center, settings.noise_bound),
        *zip(settings.drift_center, settings.drift_bound, strict=True),
        *((0.0, size) for size in sizes),
    ]
