"""The channel of an ARX model, which estimates from each sample and from their averages."""

import math
from collections.abc import Sequence

from ..core.result import Result, Status
from ..model.derived import Derived
from ..model.interval import Interval
from ..model.regressor import Regressor
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD
from ..timing.sampler import Sampler
from .arx_health import ArxHealth
from .channel import Channel, Incident, Report
from .epoch import Epoch
from .model_samples import ModelSample

# Looking up an enum's member is slow.
_WAITING, _OK, _RESTARTED = Status.WAITING, Status.OK, Status.RESTARTED
# The period is refined on every sample. A change by less than this share is not worth a check.
_SAME_PERIOD = 1e-4
# An output within this share of average.spike of the model's prediction is no spike, once
# that rests on so many samples.
_FORESEEN, _SETTLED = 0.5, 100


class RowReport(Report):
    """That of a sample with which the health tested an averaged row."""

    row: tuple[float, float, float]
    """Its output, and both ends of the healthy ones."""


class ArxChannel(Channel):
    """See `Channel` for all of its public methods."""

    epoch: Epoch
    health: ArxHealth
    sampler: Sampler

    def _begin(self) -> None:
        settings = self.settings
        self.epoch = Epoch(settings)
        self.health = ArxHealth(settings, self.checks, lambda: self.elapsed, self._timed)
        self._regressor = Regressor(settings)
        self._derived = Derived(settings)
        self._doubts_output = False  # from a rejection until the next sample that is used
        self._judged: tuple[object, ...] = ()  # what the checks last saw
        self._judged_period = UNKNOWN_PERIOD
        self._judged_ends: object = None
        self._judged_doubts: tuple[str, ...] = ()
        self._last_on_old_bounds = 0  # the number of the last sample before a change

    @property
    def horizon_too_short(self) -> bool:
        return self.epoch.estimator.horizon_too_short

    def derived(self) -> list[Interval]:
        result, averaged = self.epoch.result, self.epoch.averaged
        period = self._period if self._timed else UNKNOWN_PERIOD
        return self._derived.intervals(result, period, averaged.bounds if averaged else None)

    def reset(self) -> None:
        super().reset()
        self.health.begin(self.settings)
        self._judged = ()

    def change(self, settings: Settings) -> None:
        restarts = not self.epoch.allows(settings)
        if restarts or (settings.enabled and not self.settings.enabled):
            self._last_ignored = self._last_waiting
        if restarts:
            self.epoch = Epoch(settings, "the settings changed", self.epoch)
            self._derived = Derived(settings)
            self._samples.begin(settings)
            self._regressor.clear()  # its errors are those of the earlier sensor accuracies
        # Tighter bounds say nothing about the step to the next sample either.
        self._last_on_old_bounds = self._last_waiting + 1
        self.settings = settings
        self.checks.expect(settings.expect)
        self.health.change(settings)
        self._judge_now()

    def finish(self) -> None:
        super().finish()
        self.health.finish()
        self._judge_now()

    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        sample, regressor, epoch, events = taken.stated, self._regressor, self.epoch, self.events
        ignored = self._count(sample)
        if ignored or not sample.interval:
            regressor.clear()
        regressor.add_inputs(newest.stated.inputs, newest.stated.errors)
        y, errors = sample.output, None
        error = sample.errors[-1] if sample.errors else 0.0
        x = regressor.values() if sample.interval and epoch.announced and not ignored else None
        if taken.spike and x is not None:
            taken.spike = not self._is_a_real_peak(x, y)
        if taken.spike or not math.isfinite(y):
            events["spike" if taken.spike else "no output"] += 1
            x, y = None, math.nan
        elif error == math.inf:  # the moment at which it was measured is in doubt
            x, y = None, math.nan
        if x is None:
            result = epoch.skip(sample)
        else:
            errors = regressor.errors(error)
            result = epoch.update(x, sample, errors)
            self._doubts_output = result.status is not _OK
            if self._doubts_output:
                y = math.nan
        own = result.status
        if not ignored:
            regressor.add_output(y, error)
        if averaged := epoch.averaged:
            if result.status is not _RESTARTED:
                output = math.nan if self._doubts_output else y
                due = not ignored and taken.feed(averaged.signals, output, newest)
                result = epoch.add_average(averaged, sample, due)
            if ignored:
                averaged.signals.interrupt()
        if result.status is _OK:
            events["used"] += 1
        elif result.status is not _WAITING:
            self._note_incident(result)
        if events["sample"] == self._last_on_old_bounds:
            self.epoch.adopt(self.settings)
            self._samples.settings = self.settings
        if self.settings.expect:
            self._judge()
            if ignored:
                self.health.skip(taken)
            else:
                self.health.add(taken, newest, own is _OK, own > _OK, self.epoch)
        fields = (sample.time, sample.output, result, x, errors)
        if row := self.health.new_row:
            report = tuple.__new__(RowReport, fields)
            report.row, self.health.new_row = row, None
            self._report(report)
        else:
            self._report(tuple.__new__(Report, fields))  # Report(*fields) has a slow constructor

    def _is_a_real_peak(self, x: Sequence[float], y: float) -> bool:
        """Whether the model foresaw an output that stands out, as it does after a brief command."""
        result, near = self.epoch.result, _FORESEEN * self.settings.average_spike
        return result.samples >= _SETTLED and abs(y - float(result.estimate.dot(x))) <= near

    def _note_incident(self, result: Result) -> None:
        epoch = self.epoch
        if bounds := epoch.broken:
            reason = f"it contradicted {' or '.join(bounds)}"
            self.last_rejection, epoch.broken = Incident(self.time, reason, bounds), ()
        if epoch.result.status is _RESTARTED:
            self.contradicted = True
            reason = "the samples kept contradicting the bounds"
            self.epoch = Epoch(epoch.settings, reason, epoch)
            self.epoch.announced = True
            self.sampler.realign()
            self.health.doubt_bounds()
        if result.status is _RESTARTED:
            self.last_restart = Incident(self.time, self.epoch.reason)
            self._doubts_output = False

    def _judge(self) -> None:
        """Show the checks the intervals, unless they are as good as the same as the last time."""
        result, averaged = self.epoch.result, self.epoch.averaged
        seen = self._judged
        if result.lower is not self._judged_ends or not seen:  # with averaging, it mostly is
            lags = averaged.bounds.lags if averaged and averaged.bounds else ()
            seen = (result.lower.tobytes(), result.upper.tobytes(), result.ratios, lags)
            self._judged_ends = result.lower
        (shortest, longest), before = self._period, self._judged_period
        moved = abs(shortest - before[0]) + abs(longest - before[1])
        other = seen is not self._judged and seen != self._judged
        if other or moved > _SAME_PERIOD * shortest or self.health.doubted != self._judged_doubts:
            self._judged, self._judged_period = seen, self._period
            self._judge_now()

    def _judge_now(self) -> None:
        changes, self._judged_doubts = self.checks.changes, self.health.doubted
        self.checks.judge(self.intervals(), self._judged_doubts)
        if changes != self.checks.changes:
            self.health.follow_checks()

    def _forget_lags(self) -> None:
        self.health.interrupt()
        self._regressor.clear()
        if self.epoch.averaged:
            self.epoch.averaged.signals.interrupt()

    def _restart(self, reason: str) -> None:
        self.epoch = Epoch(self.epoch.settings, reason, self.epoch)
