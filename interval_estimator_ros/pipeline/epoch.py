"""An epoch: the estimate from one start at the prior until the next."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.estimator import IntervalEstimator
from ..core.result import Result, Status
from ..core.rounding import HUGE
from ..model.derived import Derived
from ..settings.definitions import Settings

# Far more than the rounding error of the few operations that make a bound.
_OUTWARD = 1.0 + 1e-12
# The settings that the core's estimator is built from, and cannot be given sample by sample.
_BUILT_FROM = (
    *("prior_lower", "prior_upper", "method", "forgetting_factor", "initial_covariance"),
    *("horizon", "monotonic", "restart_after"),
)


class Epoch:
    """Gives the core each sample's bounds. Its counts go on from those of the epoch `after`."""

    def __init__(self, settings: Settings, reason: str = "", after: "Epoch | None" = None) -> None:
        self.reason = reason
        """Why it began."""
        self.announced = after is None
        """Whether a report has said that it began."""
        self.last_used = -math.inf
        """The time of the last sample that was used."""
        self._number: int = after._number + 1 if after else 0
        self._rejected_before = after.result.rejected if after else 0
        self.adopt(settings)
        self.estimator = IntervalEstimator(
            noise_bound=settings.noise_bound,
            ratios=Derived(settings).ratios,
            **{name: getattr(settings, name) for name in _BUILT_FROM},
        )
        self.result: Result = self._counted(self.estimator.skip())
        """The latest."""

    def allows(self, settings: Settings) -> bool:
        """Whether the intervals so far are still justified under these settings."""
        same = all(getattr(settings, name) == getattr(self.settings, name) for name in _BUILT_FROM)
        pairs = zip(_ranges(settings), _ranges(self.settings), strict=True)
        return same and all(abs(new[0] - old[0]) + new[1] <= old[1] for new, old in pairs)

    def adopt(self, settings: Settings) -> None:
        """Go on with settings that it `allows`."""
        self.settings = settings
        self._prior_size = np.maximum(np.abs(settings.prior_lower), np.abs(settings.prior_upper))
        self._drift_bound = np.array(settings.drift_bound)
        self._drift_center = np.array(settings.drift_center)
        self._drifts = any(settings.drift_bound) or any(settings.drift_center)

    def update(
        self, x: list[float], y: float, steps: tuple[int, int], errors: Sequence[float] | None
    ) -> Result:
        """Take in a sample. `errors` bounds the error in each entry of x and then in y, if any."""
        settings = self.settings
        drift = self._drift(steps) if self._drifts else {}
        bound = settings.noise_bound
        if errors is not None:
            # |v| <= e_y + sum_i |theta_i| errors_i, over a box that holds theta after the drift.
            size = np.maximum(-self.result.lower, self.result.upper)
            if drift:
                size = size + drift["drift_bound"] + np.abs(drift["drift_center"])
            bound += errors[-1] + float(np.minimum(size, self._prior_size).dot(errors[:-1]))
            bound *= _OUTWARD
            if not bound <= HUGE:
                return self.skip(steps)
        result = self.estimator.update(
            np.array(x), y, noise_bound=bound, noise_center=settings.noise_center, **drift
        )
        return self._counted(result)

    def skip(self, steps: tuple[int, int]) -> Result:
        """Let from steps[0] to steps[1] sampling periods go by, or announce the epoch."""
        if not self.announced:
            self.announced = True
            return self.result._replace(status=Status.RESTARTED)
        if self.last_used == -math.inf:
            steps = (0, 0)  # the prior holds whatever time has passed
        return self._counted(self.estimator.skip(**(self._drift(steps) if self._drifts else {})))

    def _drift(self, steps: tuple[int, int]) -> dict[str, Any]:
        bound, center = self._drift_bound, self._drift_center
        if steps != (1, 1):
            fewest, most = steps
            bound = (most * bound + 0.5 * (most - fewest) * np.abs(center)) * _OUTWARD
            center = 0.5 * (most + fewest) * center
            # A step that is out of range says no more than that theta stays in the prior.
            center = np.where(bound + np.abs(center) < HUGE, center, 0.0)
            bound = np.where(bound + np.abs(most * self._drift_center) < HUGE, bound, HUGE)
        return {"drift_bound": bound, "drift_center": center}

    def _counted(self, result: Result) -> Result:
        if self._number:
            result = result._replace(
                epoch=result.epoch + self._number, rejected=result.rejected + self._rejected_before
            )
        self.result = result
        return result


def _ranges(settings: Settings) -> list[tuple[float, float]]:
    """Return the centre and the radius of each bound that may change within an epoch."""
    return [
        (settings.noise_center, settings.noise_bound),
        *zip(settings.drift_center, settings.drift_bound, strict=True),
        *((0.0, sensor) for sensor in (settings.output_sensor, *settings.input_sensor)),
    ]
