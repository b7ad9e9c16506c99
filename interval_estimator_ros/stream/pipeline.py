"""The one pipeline from messages to intervals. The node and the offline tools both feed it.

messages -> sampler (clocks, pairing) -> regressor -> estimation -> reports
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..core.result import Result, Status
from .derived import Derived, Interval, MeanPeriod
from .estimation import Estimation
from .pairing import Sample
from .regressor import Regressor
from .sampler import Sampler
from .settings import Settings

_NO_PREDICTION = (math.nan, math.nan, math.nan)


class Report(NamedTuple):
    """What became of one output sample."""

    time: int
    output: float
    result: Result


class Pipeline:
    """Feed `sampler`, and `report` is called once for each sample. `options` are the sampler's."""

    def __init__(
        self,
        settings: Settings,
        routes: Sequence[Sequence[int]],
        report: Callable[[Report], None],
        **options: Any,
    ) -> None:
        self.settings = settings
        self.sampler = Sampler(settings, routes, self, **options)
        self.events = self.sampler.events
        """The sampler's counts, with "sample", "used", "no output" and "no input N" added."""
        self.estimation = Estimation(settings)
        self.restart_reason = ""
        """Why the present epoch began."""
        self._report = report
        self._regressor = Regressor(settings)
        self._derived = Derived(settings)
        self.derived_names = self._derived.names
        self._period = MeanPeriod()
        self._held: Sample | None = None  # until its own input is known, for a delay of 0
        self._last_used = -math.inf
        self._stale = 0  # samples still to come that are older than the user's last change
        self._on_old_bounds = 0
        self._announce = False
        self._untouched = True  # no sample was used since the start or a break in time

    def derived(self) -> list[Interval]:
        """Return the physical quantities for the latest report."""
        return self._derived.intervals(self.estimation.result, self._period)

    def reset(self) -> None:
        """Begin a new epoch, at the user's wish."""
        self.estimation.restart()
        self._began("a reset was requested")
        self._stale = self._backlog

    def change(self, settings: Settings) -> None:
        """Go on with other values for the live settings."""
        resumed = settings.enabled and not self.settings.enabled
        self.settings = settings
        restarted = not self.estimation.can_keep_epoch(settings)
        if restarted:
            self.estimation.change(settings)
            self._began("the settings changed")
        # Tighter bounds say nothing about the samples in hand, or about the step to the next one.
        self._on_old_bounds = 0 if restarted else self._backlog + 1
        if restarted or resumed:
            self._stale = self._backlog

    def finish(self) -> None:
        """Report every sample that is left, because no more messages will come."""
        self.sampler.finish()
        self._drop_held()

    def sample(self, sample: Sample) -> None:
        """Take the next sample; see `Sink`."""
        if sample.interval and math.isnan(sum(sample.inputs)):
            self.events.update(f"no input {i}" for i, u in enumerate(sample.inputs) if u != u)
        if not self._regressor.direct:
            self._estimate(sample, sample.inputs)
            return
        held, self._held = self._held, sample
        if held:
            self._estimate(held, sample.inputs)

    def retract(self, time: float) -> None:
        """Undo what rests on a doubtful input; see `Sink`."""
        self._regressor.clear()
        used_until = self._last_used
        if self._regressor.direct and self._held and used_until > -math.inf:
            used_until = self._held.time
        if used_until >= time:
            self._restart_for_timing("an input came too late, or was lost, after it had been used")

    def begin_again(self, reason: str) -> None:
        """Start a new epoch; see `Sink`."""
        self._drop_held()
        self._regressor.clear()
        self._period = MeanPeriod()
        self._restart_for_timing(reason)

    def _estimate(self, sample: Sample, inputs: Sequence[float]) -> None:
        regressor, settings, events = self._regressor, self.settings, self.events
        ignored = self._stale or not settings.enabled
        if ignored or not sample.interval:
            regressor.clear()
            self._stale = max(self._stale - 1, 0)
        regressor.add_inputs(inputs)
        self._period.add(sample.interval)
        events["sample"] += 1
        y = sample.output
        x = regressor.values() if sample.usable and not (ignored or self._announce) else None
        if not math.isfinite(y):
            events["no output"] += 1
            x = None
        if x is None:
            result = self._skip(sample)
        else:
            bounds = self.estimation.settings
            sensors = bounds.output_sensor or any(bounds.input_sensor)
            errors = (
                regressor.errors(bounds.output_sensor, bounds.input_sensor) if sensors else None
            )
            result = self.estimation.update(x, y, sample.steps, errors)
        status = result.status
        if status is Status.OK:
            events["used"] += 1
            self._last_used, self._untouched = sample.time, False
        elif status is Status.RESTARTED and not self._announce:
            self._began("the samples kept contradicting the bounds")
        self._announce = False
        if self._on_old_bounds:
            self._on_old_bounds -= 1
            if not self._on_old_bounds:
                self.estimation.change(settings)
        if not ignored:
            regressor.add_output(y if x is None or status is Status.OK else math.nan)
        self._report(Report(sample.time, y, result))

    def _skip(self, sample: Sample) -> Result:
        if self._announce:
            return self.estimation.result._replace(
                status=Status.RESTARTED, prediction=_NO_PREDICTION
            )
        # The prior holds whatever time has passed.
        return self.estimation.skip((0, 0) if self._untouched else sample.steps)

    def _drop_held(self) -> None:
        held, self._held = self._held, None
        if held:
            self._estimate(held, (math.nan,) * len(held.inputs))

    def _restart_for_timing(self, reason: str) -> None:
        """One jump shows on each topic in turn, but starts only one epoch."""
        if not self._untouched:
            self.estimation.restart()
            self._began(reason)
            self._untouched = True

    @property
    def _backlog(self) -> int:
        return self.sampler.backlog + (self._held is not None)

    def _began(self, reason: str) -> None:
        self.restart_reason = reason
        self._announce = True
        self._last_used = -math.inf
