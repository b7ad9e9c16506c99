"""The channel of a whole arm, whose quantities are those of its payload."""

import math
from collections.abc import Sequence
from typing import Any

from ..model.arm.dynamics import STEP
from ..model.arm.payload import Payload
from ..model.arm.rows import Row, RowStream
from ..settings.arm import angles_of, bodies_of
from ..settings.definitions import Settings
from ..timing.joint_sampler import JointSampler
from ..timing.sample import Sink
from .arm_health import ArmHealth
from .model_samples import ModelSample
from .row_channel import NO_BAND, RowChannel, RowEpoch

_CHANGED = "the payload changed, or something touched the arm"
_HEALTHY = (-1.0, 1.0, 0.0)


class ArmEpoch(RowEpoch):
    """See `RowEpoch`."""

    def __init__(self, settings: Settings, number: int, reason: str, payload: Payload) -> None:
        super().__init__(settings, number, reason)
        self.payload = payload
        self.show(self.payload.intervals())


class ArmChannel(RowChannel):
    """See `Channel` for all of its public methods."""

    epoch: ArmEpoch
    health: ArmHealth

    def _sampler(self, routes: Sequence[Sequence[int]], sink: Sink, **options: Any) -> JointSampler:
        angles = angles_of(bodies_of(self.settings.arm_bodies))
        return JointSampler(self.settings, routes, sink, angles, options.get("simulated", False))

    def _begin(self) -> None:
        self._begin_rows()
        self.epoch = ArmEpoch(self.settings, 0, "", Payload(self.settings))
        self.health = ArmHealth(self.settings, lambda: self.elapsed)

    def _begin_rows(self) -> None:
        self._stream = RowStream(self.settings)

    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        sample = taken.measured
        ignored, known = self._count(sample), math.isfinite(sample.output)
        self.events["no output"] += not known
        if ignored or not (known and sample.interval):
            self._forget_lags()
        if known and not ignored:
            self.epoch.age += 1
            self._take(*self._stream.add(sample.inputs))
        self._hand_on(sample, self._band is _HEALTHY)

    def _take(self, contact: Row | None, mass: Row | None) -> None:
        epoch = self.epoch
        if contact:
            self._left, self._band = self.health.add(contact, epoch.payload.estimate), _HEALTHY
        if mass and epoch.age * STEP >= self._stream.mass_span:
            if epoch.payload.take(mass):
                epoch.show(epoch.payload.intervals())
                self.health.judge(self.intervals(), epoch.age * STEP)
            else:
                self.contradicted = True
                self._restart(_CHANGED)
            self._judge()

    def _restart(self, reason: str) -> None:
        payload = Payload(self.settings, self.epoch.payload)
        self.epoch = ArmEpoch(self.settings, self.epoch.number + 1, reason, payload)

    def _forget_lags(self) -> None:
        self._stream.interrupt()
        self._left, self._band = math.nan, NO_BAND
