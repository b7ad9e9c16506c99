"""Averages whole recordings as the node averages sample by sample."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.rounding import Array
from ...model.arm.dynamics import STEP, Motion, window
from ...model.arm.rows import CONTACT_HOP, MASS_HOP
from ...settings.errors import InputError
from ..fit.statistics import MEDIAN_TO_DEVIATION
from .joint_states import Stretch

# In seconds. A contact is felt within about half of its window, and noise and ripple need the
# longer one. Each also spans this many messages.
_CONTACT_TIME, _MASS_TIME, _MESSAGES = 0.14, 0.5, 6
# Fewer rows for the mass cannot be split into parts to fit and to hold out.
_LEAST_ROWS = 20
# Below these speeds, in rad/s and m/s, friction has not reached its sliding value. The speed must
# also be this many times its noise.
_CREEPING, _CREEPING_SLIDE, _NOISES = 0.02, 0.004, 4.0
# For a joint that only ever moves slowly, it is this share of this quantile of its speeds.
_OF_TOP_SPEED, _TOP = 0.15, 0.98
# To show its friction, a joint must move for so many seconds, and as far as it creeps in so many.
_LEAST_MOVED, _TRAVEL = 1.0, 2.5


class Averaged(NamedTuple):
    """Rows with shape (rows, joints, terms), and the recording that each is from."""

    terms: Array
    recording: Array


class Averages:
    """The motion of all recordings. `interval` is the seconds between two messages."""

    def __init__(self, stretches: Sequence[Stretch], slides: Array, interval: float) -> None:
        self.contact_time = round(max(_CONTACT_TIME, _MESSAGES * interval), 2)
        self.mass_time = max(_MASS_TIME, self.contact_time)
        span = len(window(self.mass_time)) + 2
        kept = [each for each in stretches if len(each.position) >= span]
        if sum((len(each.position) - span) // MASS_HOP + 1 for each in kept) < _LEAST_ROWS:
            raise InputError(
                "the recording has too little with all joints known and no gap: at least 5 s are "
                "needed, and a minute is better"
            )
        self._recordings = np.unique([each.recording for each in kept], return_inverse=True)[1]
        self.recordings = int(self._recordings.max()) + 1
        self.velocities = kept[0].speed is not None
        creeping = np.where(slides, _CREEPING_SLIDE, _CREEPING)
        speeds = np.vstack([each.motion(creeping).speed for each in kept])
        # Motion is smooth, so a high difference is left with the noise, times the root of 20.
        noise = (
            MEDIAN_TO_DEVIATION * np.median(np.abs(np.diff(speeds, 3, axis=0)), axis=0) / 20**0.5
        )
        slow = (_OF_TOP_SPEED * np.quantile(np.abs(speeds), _TOP, axis=0)).clip(
            _OF_TOP_SPEED * creeping, creeping
        )
        self.standstill = np.maximum(slow, _NOISES * noise).round(4)
        self.creeping = creeping
        self.motions = [each.motion(self.standstill) for each in kept]

    @property
    def moved(self) -> Array:
        """Whether each joint has moved enough to show its friction."""
        far = np.ptp(self.all("position"), axis=0) >= _TRAVEL * self.creeping
        return np.asarray(far & (STEP * np.abs(self.all("direction")).sum(axis=0) >= _LEAST_MOVED))

    def of(self, terms_of: Callable[[Motion], Array]) -> tuple[Averaged, Averaged]:
        """Return the rows for contacts and those for the mass."""
        terms = [terms_of(each) for each in self.motions]

        def averaged(seconds: float, hop: int) -> Averaged:
            weights = window(seconds)
            rows = [sliding_window_view(e, len(weights), axis=0)[::hop] @ weights for e in terms]
            return Averaged(np.vstack(rows), np.repeat(self._recordings, list(map(len, rows))))

        return averaged(self.contact_time, CONTACT_HOP), averaged(self.mass_time, MASS_HOP)

    def all(self, field: str) -> Array:
        """Return one field of the motion, for all samples."""
        return np.vstack([getattr(each, field) for each in self.motions])
