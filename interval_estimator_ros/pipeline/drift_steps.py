"""How far the ARX parameters can have drifted from one sample to the next."""

import numpy as np

from ..core.result import Result
from ..core.rounding import HUGE, Array
from ..model.averaged_form import AveragedForm, drift_share
from ..model.ranges import OUTWARD
from ..model.regressor import Structure
from ..settings.definitions import Settings
from ..timing.sample import Sample

_ONE_STEP = (1, 1)
# A step that is worked out from average.drift is costly, and so is a new step for the core. So it
# is made for a box that is larger by this share of its width, and kept for up to so many samples.
_ROOM, _KEPT_FOR = 0.125, 32


def states_drift(settings: Settings) -> bool:
    """Whether the settings bound the ARX parameters' drift themselves."""
    return any(settings.drift_bound + settings.drift_center)


class DriftSteps:
    """Takes the drift from drift.bound and drift.center, or else from average.drift."""

    def __init__(self, settings: Settings) -> None:
        self._bound, self._center = np.array(settings.drift_bound), np.array(settings.drift_center)
        self._rate = 0.0 if states_drift(settings) else settings.average_drift
        self._form = AveragedForm(Structure.of(settings))
        self._prior = np.array(settings.prior_lower), np.array(settings.prior_upper)
        self._box, self._samples_left = self._prior, 0

    def up_to(self, sample: Sample, before: Result) -> dict[str, Array]:
        """Return the core's arguments for this sample, given the result for the one before."""
        bound, center = self._bound, self._center
        if self._rate:
            bound = self._converted(sample, before)
        elif sample.steps != _ONE_STEP:
            fewest, most = sample.steps
            bound = (most * bound + 0.5 * (most - fewest) * np.abs(center)) * OUTWARD
            center = 0.5 * (most + fewest) * center
            # A step that is out of range says no more than that theta stays in the prior.
            center = np.where(bound + np.abs(center) < HUGE, center, 0.0)
            bound = np.where(bound + np.abs(most * self._center) < HUGE, bound, HUGE)
        return {"drift_bound": bound, "drift_center": center}

    def _converted(self, sample: Sample, before: Result) -> Array:
        least, most = self._prior  # the raw box of the paper's methods can leave it
        lower, upper = np.fmax(before.lower, least), np.fmin(before.upper, most)
        self._samples_left -= 1
        if (
            self._samples_left < 0
            or sample.steps != _ONE_STEP
            or np.count_nonzero((lower < self._box[0]) | (upper > self._box[1]))
        ):
            room = _ROOM * np.abs(upper - lower)
            self._box = np.maximum(lower - room, least), np.minimum(upper + room, most)
            share = drift_share(self._rate, sample.period[1], sample.steps[1])
            self._bound = self._form.arx_drift(*self._box, share)
            self._samples_left = _KEPT_FOR * (sample.steps == _ONE_STEP and share < HUGE)
        return self._bound
