"""One output's way from messages to intervals. The node and the offline tools both feed it.

messages -> sampler (clocks, pairing) -> signal values -> regressor -> epoch -> reports
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..core.result import Result, Status
from ..model.derived import Derived
from ..model.interval import Interval
from ..model.regressor import Regressor
from ..model.signal_values import SignalValues
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from ..timing.sampler import Sampler
from .epoch import Epoch


class Report(NamedTuple):
    """What became of one output sample, with its regressor and the errors in it, if it had any."""

    time: int
    output: float
    result: Result
    regressor: Sequence[float] | None = None
    errors: Sequence[float] | None = None


class Channel:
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
        self.epoch = Epoch(settings)
        self._report = report
        self._values = SignalValues(settings)
        self._regressor = Regressor(settings)
        self._derived = Derived(settings)
        self.derived_names = self._derived.names
        self._period = UNKNOWN_PERIOD
        self._held: Sample | None = None  # until its own input is known, for a delay of 0
        # The user's changes must not reach back to the samples that were waiting at the time.
        # These are the numbers of the last sample to ignore, and the last on the earlier bounds.
        self._last_ignored = self._last_on_old_bounds = 0

    def derived(self) -> list[Interval]:
        """Return the physical quantities for the latest report."""
        return self._derived.intervals(self.epoch.result, self._period)

    def reset(self) -> None:
        """Begin a new epoch, at the user's wish."""
        self.epoch = Epoch(self.epoch.settings, "a reset was requested", self.epoch)
        self._last_ignored = self._last_waiting

    def change(self, settings: Settings) -> None:
        """Go on with other values for the live settings."""
        restarts = not self.epoch.allows(settings)
        if restarts or (settings.enabled and not self.settings.enabled):
            self._last_ignored = self._last_waiting
        if restarts:
            self.epoch = Epoch(settings, "the settings changed", self.epoch)
            self._regressor.clear()  # its errors are those of the earlier sensor accuracies
        # Tighter bounds say nothing about the step to the next sample either.
        self._last_on_old_bounds = self._last_waiting + 1
        self.settings = settings

    def finish(self) -> None:
        """Report every sample that is left, because no more messages will come."""
        self.sampler.finish()
        self._drop_held()

    def sample(self, sample: Sample) -> None:
        """Take the next sample; see `Sink`."""
        if sample.interval and math.isnan(sum(sample.inputs)):
            self.events.update(f"no input {i}" for i, u in enumerate(sample.inputs) if u != u)
        sample = self._values.of(sample, self.epoch.settings)
        if not self._regressor.direct:
            self._estimate(sample, sample)
            return
        held, self._held = self._held, sample
        if held:
            self._estimate(held, sample)

    def retract(self, time: float) -> None:
        """Undo what rests on a doubtful input; see `Sink`."""
        self._regressor.clear()
        if (self._held.time if self._held else self.epoch.last_used) >= time:
            self._restart_for_timing("an input came too late, or was lost, after it had been used")

    def begin_again(self, reason: str) -> None:
        """Start a new epoch; see `Sink`."""
        self._drop_held()
        self._regressor.clear()
        self._period = UNKNOWN_PERIOD
        self._restart_for_timing(reason)

    def _estimate(self, sample: Sample, newest: Sample) -> None:
        """`newest` has the newest inputs that the regressor needs."""
        regressor, epoch, events = self._regressor, self.epoch, self.events
        events["sample"] += 1
        ignored = events["sample"] <= self._last_ignored or not self.settings.enabled
        if ignored or not sample.interval:
            regressor.clear()
        regressor.add_inputs(newest.inputs, newest.errors)
        self._period = sample.period
        y, errors = sample.output, None
        error = sample.errors[-1] if sample.errors else 0.0
        x = regressor.values() if sample.usable and epoch.announced and not ignored else None
        if not math.isfinite(y):
            events["no output"] += 1
            x = None
        if x is None:
            result = epoch.skip(sample.steps)
        else:
            errors = regressor.errors(error)
            result = epoch.update(x, y, sample.steps, errors)
        if result.status is Status.OK:
            events["used"] += 1
            epoch.last_used = sample.time
        elif epoch.result.status is Status.RESTARTED:
            self.epoch = Epoch(epoch.settings, "the samples kept contradicting the bounds", epoch)
            self.epoch.announced = True
        if events["sample"] == self._last_on_old_bounds:
            self.epoch.adopt(self.settings)
        if not ignored:
            regressor.add_output(y if x is None or result.status is Status.OK else math.nan, error)
        self._report(Report(sample.time, y, result, x, errors))

    def _drop_held(self) -> None:
        held, self._held = self._held, None
        if held:
            self._estimate(held, held._replace(inputs=(math.nan,) * len(held.inputs)))

    def _restart_for_timing(self, reason: str) -> None:
        """One jump shows on each topic in turn, so an epoch that has used nothing goes on."""
        if self.epoch.result.samples:
            self.epoch = Epoch(self.epoch.settings, reason, self.epoch)

    @property
    def _last_waiting(self) -> int:
        """The number of the last sample that has come."""
        return self.events["sample"] + self.sampler.backlog + (self._held is not None)
