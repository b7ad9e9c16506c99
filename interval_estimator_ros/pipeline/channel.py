"""One output's way from messages to intervals. The node and the offline tools both feed it.

messages -> sampler (clocks, pairing) -> model samples -> regressor -> epoch -> reports
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..core.result import Result, Status
from ..model.derived import Derived
from ..model.interval import Interval, parameter_intervals
from ..model.regressor import Regressor
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from ..timing.sampler import Sampler
from ..timing.stopwatch import Stopwatch
from ..timing.tape import Tape
from .batch import Batch
from .checks import Checks
from .epoch import Epoch
from .health import Health
from .model_samples import ModelSample, ModelSamples

# Looking up an enum's member is slow.
_WAITING, _OK, _RESTARTED = Status.WAITING, Status.OK, Status.RESTARTED
# The period is refined on every sample. A change by less than this share is not worth a check.
_SAME_PERIOD = 1e-4
# So many outputs near zero are a machine at rest, and not one that passes through.
_AT_REST = 10
# An output within this share of average.spike of the model's prediction is no spike, once
# that rests on so many samples.
_FORESEEN, _SETTLED = 0.5, 100


class Report(NamedTuple):
    """What became of one output sample, with its regressor and the errors in it, if it had any."""

    time: int
    output: float
    result: Result
    regressor: Sequence[float] | None = None
    errors: Sequence[float] | None = None


class Incident(NamedTuple):
    """A rejection or a restart, at the time of the sample that reported it."""

    time: int
    reason: str


class Channel:
    """Feed `sampler`, and `report` is called once for each sample. `options` are the sampler's.

    Unless it is `timed`, the samples' times are in no known unit, and nothing is given in seconds.
    If it is `batched`, the reports come only in `catch_up` and `finish`.
    """

    def __init__(
        self,
        settings: Settings,
        routes: Sequence[Sequence[int]],
        report: Callable[[Report], None],
        *,
        timed: bool = True,
        batched: bool = False,
        **options: Any,
    ) -> None:
        self.settings = settings
        self._batch = Batch(self)
        self.sampler = Sampler(settings, routes, self._batch if batched else self, **options)
        self.events = self.sampler.events
        """With "sample", "used", "spike", "met", "unmet", "parked", "no output", "no input N"."""
        self.epoch = Epoch(settings)
        self.checks = Checks(settings.expect)
        self.time = self.elapsed = 0
        """That of the latest report, and the time until then without the jumps of the clock."""
        self._stopwatch = Stopwatch()
        self.health = Health(settings, self.checks, lambda: self.elapsed, timed)
        self.last_rejection: Incident | None = None
        self.last_restart: Incident | None = None
        self.contradicted = False
        """Whether the data has ever ended an epoch."""
        self._report, self._timed = report, timed
        self._samples = ModelSamples(settings, self._estimate)
        self._regressor = Regressor(settings)
        self._derived = Derived(settings)
        self._parameters: tuple[object, list[Interval]] = None, []
        self._period = UNKNOWN_PERIOD
        self._doubts_output = False  # from a rejection until the next sample that is used
        self._judged: tuple[object, ...] = ()  # what the checks last saw
        self._judged_period = UNKNOWN_PERIOD
        self._judged_ends: object = None
        self._judged_doubts: tuple[str, ...] = ()
        self._outputs = deque([math.nan], maxlen=_AT_REST)
        # The user's changes must not reach back to the samples that were waiting at the time.
        # These are the numbers of the last sample to ignore, and the last on the earlier bounds.
        self._last_ignored = self._last_on_old_bounds = 0

    @property
    def derived_names(self) -> list[str]:
        """They change when averaging is switched on or off."""
        return self._derived.names

    @property
    def state(self) -> str:
        """That of `health`, now."""
        return self.health.state(self.sampler.fresh)

    def derived(self) -> list[Interval]:
        """Return the physical quantities for the latest report."""
        result, averaged = self.epoch.result, self.epoch.averaged
        period = self._period if self._timed else UNKNOWN_PERIOD
        return self._derived.intervals(result, period, averaged.bounds if averaged else None)

    def intervals(self) -> list[Interval]:
        """Return the parameters and then the physical quantities, for the latest report."""
        result = self.epoch.result
        if result.estimate is not self._parameters[0]:  # with averaging, it mostly is
            names = self.settings.parameter_names
            self._parameters = result.estimate, parameter_intervals(names, result)
        return self._parameters[1] + self.derived()

    def reset(self) -> None:
        """Begin a new epoch, at the user's wish."""
        self.epoch = Epoch(self.epoch.settings, "a reset was requested", self.epoch)
        self._last_ignored = self._last_waiting
        self.checks.clear()
        self.health.begin(self.settings)
        self._judged = ()

    def change(self, settings: Settings) -> None:
        """Go on with other values for the live settings."""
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

    def replay(self, tape: Tape) -> None:
        """Take the samples that a sampler with the same sampling and sources has already made."""
        self.sampler = tape.sampler
        self.events.update(tape.sampler.events)
        tape.play(self)

    def catch_up(self) -> None:
        """Report the samples of the batch so far."""
        self._batch.hand_on()

    def finish(self) -> None:
        """Report every sample that is left, because no more messages will come."""
        self.sampler.finish()
        self.catch_up()
        self._samples.flush()
        self.health.finish()
        self._judge_now()

    def sample(self, sample: Sample) -> None:
        """Take the next sample; see `Sink`."""
        if sample.interval and math.isnan(sum(sample.inputs)):
            unknown = (f"no input {i}" for i, u in enumerate(sample.inputs) if u != u)
            self.events.update(["parked"] if self._is_parked() else unknown)
        self._samples.add(sample)

    def retract(self, time: float) -> None:
        """Undo what rests on a doubtful input; see `Sink`."""
        used = self._samples.next_time(self.epoch.last_used) >= time
        self._samples.flush(doubtful=True)
        self._forget_lags()
        if used:
            self._restart_for_timing("an input came too late, or was lost, after it had been used")

    def begin_again(self, reason: str) -> None:
        """Start a new epoch; see `Sink`."""
        self._samples.flush()
        self._forget_lags()
        self._period = UNKNOWN_PERIOD
        self._restart_for_timing(reason)

    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        """`newest` has the newest inputs that the regressor needs."""
        sample, regressor, epoch, events = taken.stated, self._regressor, self.epoch, self.events
        number = events["sample"] = events["sample"] + 1
        ignored = number <= self._last_ignored or not (self.settings.enabled and sample.counts)
        if self.settings.when and sample.interval:
            events["met" if sample.counts else "unmet"] += 1
        if ignored or not sample.interval:
            regressor.clear()
        regressor.add_inputs(newest.stated.inputs, newest.stated.errors)
        self.time, self._period = sample.time, sample.period
        self._outputs.append(sample.output)
        self.elapsed = self._stopwatch.at(sample.time)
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
        if number == self._last_on_old_bounds:
            self.epoch.adopt(self.settings)
            self._samples.settings = self.settings
        if self.settings.expect:
            self._judge()
            if ignored:
                self.health.skip(taken)
            else:
                self.health.add(taken, newest, own is _OK, own > _OK, self.epoch)
        fields = (sample.time, sample.output, result, x, errors)
        self._report(tuple.__new__(Report, fields))  # Report(*fields), without its slow constructor

    def _is_a_real_peak(self, x: Sequence[float], y: float) -> bool:
        """Whether the model foresaw an output that stands out, as it does after a brief command."""
        result, near = self.epoch.result, _FORESEEN * self.settings.average_spike
        return result.samples >= _SETTLED and abs(y - float(result.estimate.dot(x))) <= near

    def _note_incident(self, result: Result) -> None:
        epoch = self.epoch
        if epoch.objection:
            self.last_rejection = Incident(self.time, f"it contradicted {epoch.objection}")
            epoch.objection = ""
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

    def _is_parked(self) -> bool:
        """Whether the output is within its noise of zero, so that no command is to be expected."""
        noise = self.settings.output_noise
        return all(abs(each) <= noise for each in self._outputs)

    def _forget_lags(self) -> None:
        self.health.interrupt()
        self._regressor.clear()
        if self.epoch.averaged:
            self.epoch.averaged.signals.interrupt()

    def _restart_for_timing(self, reason: str) -> None:
        """One jump shows on each topic in turn, so an epoch that has used nothing goes on."""
        if self.epoch.last_used > -math.inf:
            self.epoch = Epoch(self.epoch.settings, reason, self.epoch)

    @property
    def _last_waiting(self) -> int:
        """The number of the last sample that has come."""
        return self.events["sample"] + self.sampler.backlog + self._samples.backlog
