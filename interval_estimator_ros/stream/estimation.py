"""The core's estimator under the settings, which may change while it runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.estimator import IntervalEstimator
from ..core.result import Result
from ..core.rounding import HUGE
from .derived import Derived
from .settings import Settings

_OUTWARD = 1.0 + 1e-12
_ONE_STEP = (1, 1)


class Estimation:
    """Gives the core each sample's bounds, and counts epochs and rejections across changes."""

    def __init__(self, settings: Settings) -> None:
        self._earlier = (0, 0)  # epochs and rejections of the estimators that were replaced
        self._adopt(settings)
        self._estimator = self._new_estimator()
        self.result = self._estimator.skip()
        """The latest."""

    @property
    def horizon_too_short(self) -> bool:
        """Whether the truncated radius has diverged in this epoch."""
        return self._estimator.horizon_too_short

    def update(
        self, x: list[float], y: float, steps: tuple[int, int], errors: Sequence[float] | None
    ) -> Result:
        """Take in a sample. `errors` bounds the sensors' error in each entry of x, if any."""
        settings = self.settings
        drift = self._drift(steps) if self._drifts else {}
        bound = settings.noise_bound
        if errors is not None:
            # |v| <= e_y + sum_i |theta_i| errors_i, over a box that holds theta after the drift.
            size = np.maximum(-self.result.lower, self.result.upper)
            if drift:
                size = size + drift["drift_bound"] + np.abs(drift["drift_center"])
            bound += settings.output_sensor + float(np.minimum(size, self._prior_size).dot(errors))
            bound *= _OUTWARD
            if bound > HUGE:
                return self.skip(steps)
        return self._keep(
            self._estimator.update(
                np.array(x), y, noise_bound=bound, noise_center=settings.noise_center, **drift
            )
        )

    def skip(self, steps: tuple[int, int]) -> Result:
        """Let from steps[0] to steps[1] sampling periods go by."""
        return self._keep(self._estimator.skip(**(self._drift(steps) if self._drifts else {})))

    def restart(self) -> None:
        """Begin a new epoch from the prior."""
        self._keep(self._estimator.restart())

    def can_keep_epoch(self, settings: Settings) -> bool:
        """Whether the intervals so far are still justified under these settings."""
        before = self.settings
        return _arguments(before) == _arguments(settings) and _bounds_within(settings, before)

    def change(self, settings: Settings) -> None:
        """Go on with other settings, in a new epoch if need be."""
        keep = self.can_keep_epoch(settings)
        self._adopt(settings)
        if keep:
            return
        self._earlier = (self.result.epoch + 1, self.result.rejected)
        self._estimator = self._new_estimator()
        self._keep(self._estimator.skip())

    def _adopt(self, settings: Settings) -> None:
        self.settings = settings
        self._prior_size = np.maximum(np.abs(settings.prior_lower), np.abs(settings.prior_upper))
        self._drift_bound = np.array(settings.drift_bound)
        self._drift_center = np.array(settings.drift_center)
        self._drifts = any(settings.drift_bound) or any(settings.drift_center)

    def _new_estimator(self) -> IntervalEstimator:
        settings = self.settings
        return IntervalEstimator(
            noise_bound=settings.noise_bound,
            ratios=Derived(settings).ratios,
            **_arguments(settings),
        )

    def _drift(self, steps: tuple[int, int]) -> dict[str, Any]:
        bound, center = self._drift_bound, self._drift_center
        if steps != _ONE_STEP:
            fewest, most = steps
            bound = (most * bound + 0.5 * (most - fewest) * np.abs(center)) * _OUTWARD
            center = 0.5 * (most + fewest) * center
            # A step that is out of range says no more than that theta stays in the prior.
            center = np.where(bound + np.abs(center) < HUGE, center, 0.0)
            bound = np.where(bound + np.abs(most * self._drift_center) < HUGE, bound, HUGE)
        return {"drift_bound": bound, "drift_center": center}

    def _keep(self, result: Result) -> Result:
        epochs, rejected = self._earlier
        if epochs:
            result = result._replace(
                epoch=result.epoch + epochs, rejected=result.rejected + rejected
            )
        self.result = result
        return result


def _arguments(settings: Settings) -> dict[str, Any]:
    """What the estimator is built from, and cannot be given sample by sample."""
    names = (
        "prior_lower",
        "prior_upper",
        "method",
        "forgetting_factor",
        "initial_covariance",
        "horizon",
        "monotonic",
        "restart_after",
    )
    return {name: getattr(settings, name) for name in names}


def _bounds_within(new: Settings, old: Settings) -> bool:
    """Whether the new bounds imply the old ones, which then still justify the intervals so far."""

    def ranges(settings: Settings) -> list[tuple[float, float]]:
        sensors = (settings.output_sensor, *settings.input_sensor)
        return [
            (settings.noise_center, settings.noise_bound),
            *zip(settings.drift_center, settings.drift_bound, strict=True),
            *((0.0, sensor) for sensor in sensors),
        ]

    return all(
        abs(center - old_center) + bound <= old_bound
        for (center, bound), (old_center, old_bound) in zip(ranges(new), ranges(old), strict=True)
    )
