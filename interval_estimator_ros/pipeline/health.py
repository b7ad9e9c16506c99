"""The one state of an estimator with `expect`: `fault`, `ok` or `unknown`, and its faults."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ..model.healthy_set import HealthySet
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD
from .checks import INSIDE, OUTSIDE, Checks
from .epoch import Epoch
from .fault import RowFault
from .model_samples import ModelSample
from .row_tests import MARGIN, AveragedTest, SampleTest, Tested

OK, UNKNOWN, FAULT = "ok", "unknown", "fault"
TESTED_WITH = (
    *("expect", "prior_lower", "prior_upper"),
    *("health_lower", "health_upper", "health_time", "health_bound", "health_lasting"),
    *("noise_bound", "noise_center", "average_time", "average_bound"),
)
"""The live settings that say what is healthy."""
# So many samples in a row, all off to one side, are no spike. Nor are two that never came back.
_LASTING, _AT_THE_END = 5, 2
# A sensor is stuck if it repeats a value this often, and twice as often as it did while healthy.
_STUCK = 5
# A command has been held if its average is within this share of it.
_HELD = 0.1
# A rejected output may be a spike, which would spoil the averages. So many in a row are left out.
_SPIKES = 2
# The healthy set follows the period and the intervals this often, in samples.
_RENEWAL = 256
# A node may run for years.
_KEPT_FAULTS = 1000


@dataclass
class Fault:
    """The times are on the channel's `clock`. `end` is None while it lasts."""

    start: int
    reason: str
    end: int | None = None


class Health:
    """Is shown every sample and every change of the checks.

    Args:
        clock: gives the time of the latest sample.
        timed: whether the samples' periods are in seconds.
    """

    def __init__(
        self, settings: Settings, checks: Checks, clock: Callable[[], int], timed: bool
    ) -> None:
        self.faults: deque[Fault] = deque(maxlen=_KEPT_FAULTS)
        self.changes = 0
        """Goes up whenever a fault begins, ends or is worded anew."""
        self.shown_by_rows = False
        """Whether the latest fault has a reason of its own, and not only that of the checks."""
        self._checks, self._clock, self._timed = checks, clock, timed
        self._inside = False
        self._output, self._repeats, self._usual_repeats = math.nan, 0, 0
        self.begin(settings)

    def begin(self, settings: Settings) -> None:
        """Go on with other ranges or bounds, or after a reset. The rows so far no longer count."""
        self._name, self._healthy = settings.output, HealthySet(settings)
        self._samples = SampleTest(settings, self._healthy)
        averages = settings.average_time or settings.health_time
        self._averaged = AveragedTest(settings, self._healthy) if averages else None
        self._fault: RowFault | None = None
        self._excluded = False
        self._run: list[Tested] = []
        self._began = self._doubted = self._seen = 0
        self._renewal = 1
        self.follow_checks()

    @property
    def fault(self) -> Fault | None:
        """The one that lasts, if any."""
        return self.faults[-1] if self.faults and self.faults[-1].end is None else None

    def state(self, fresh: bool) -> str:
        """Return it, given whether usable outputs are still coming."""
        return FAULT if self.fault else OK if self._inside and fresh else UNKNOWN

    def follow_checks(self, start: int | None = None) -> None:
        """Begin, word or end a fault. It may have begun earlier, at `start`."""
        checks, fault = self._checks, self.fault
        if checks.verdict == INSIDE and not self._inside:
            self._renewal = self._seen + 1
        self._inside = checks.verdict == INSIDE
        reason = ", and ".join(str(each) for each in checks if each.verdict == OUTSIDE)
        self._excluded &= not self._inside
        if self._fault:
            reason = self._fault.words
        elif self._excluded:
            reason = f"no machine within all of the expected ranges explains {self._name}"
        if reason and not fault:
            self.faults.append(Fault(self._clock() if start is None else start, reason))
        elif fault and not reason:
            fault.end = self._clock()
        elif fault and self._fault and reason != fault.reason:
            fault.reason = reason
        else:
            return
        self.shown_by_rows = bool(self._fault or self._excluded)
        self.changes += 1

    def interrupt(self) -> None:
        """The next sample does not follow the last."""
        self._samples.regressor.clear()
        self._run = []
        if self._averaged:
            self._averaged.interrupt()

    def add(
        self, taken: ModelSample, newest: ModelSample, used: bool, rejected: bool, epoch: Epoch
    ) -> None:
        """Take a sample, which the per-sample estimate has `used` or `rejected`, or neither."""
        sample, regressor, averaged = taken.stated, self._samples.regressor, self._averaged
        y, error = sample.output, sample.errors[-1] if sample.errors else 0.0
        self._seen += 1
        if self._seen >= self._renewal:
            self._renew(sample.period, epoch)
        if y == self._output:
            self._repeats += 1
        else:
            if self._repeats > self._usual_repeats and self._output and not self._fault:
                self._usual_repeats = self._repeats
            self._output, self._repeats = y, 0
        if not sample.interval:
            regressor.clear()
        regressor.add_inputs(newest.stated.inputs, newest.stated.errors)
        # A sample that was used needs no test, if the averages follow or the checks are inside.
        if self._run or not used or not (averaged or (self._inside and not self._fault)):
            self._take_sample(self._samples.of(y, error) if sample.interval else None, newest)
        regressor.add_output(y if error < math.inf else math.nan, error)
        if averaged:
            self._doubted = 0 if used else self._doubted + rejected
            lost = taken.spike or error == math.inf or (rejected and self._doubted <= _SPIKES)
            if taken.feed(averaged.signals, math.nan if lost else y, newest):
                for row in averaged.rows(taken):
                    if row.side or self._fault:
                        self._take(row, newest)

    def finish(self) -> None:
        """No more samples will come, so none can show that the last ones were spikes."""
        if len(self._run) >= _AT_THE_END:
            self._take(self._run[-1], self._newest, self._began)

    def _renew(self, period: tuple[float, float], epoch: Epoch) -> None:
        self._renewal = self._seen + min(self._seen, _RENEWAL)
        self._healthy.follow(
            period if self._timed else UNKNOWN_PERIOD, epoch.result if self._inside else None
        )
        # Each interval may reach into its range, though no one machine is within all of them.
        undecided = not (self._inside or self.fault)
        if undecided and epoch.averaged and epoch.averaged.excludes(self._healthy.box, MARGIN):
            self._excluded = True
            self.follow_checks()

    def _take_sample(self, row: Tested | None, newest: ModelSample) -> None:
        if not (row and row.side and self._run and self._run[-1].side == row.side):
            self._run = []
        if row and row.side:
            self._began = self._began if self._run else self._clock()
            self._run, self._newest = [*self._run[1 - _LASTING :], row], newest
            if len(self._run) == _LASTING:
                self._take(row, newest, self._began)
        elif row and self._fault and not self._averaged:
            self._take(row, newest)

    def _take(self, row: Tested, newest: ModelSample, start: int | None = None) -> None:
        fault = self._fault = self._fault or RowFault()
        fault.add(row)
        inputs = newest.stated.inputs
        if row.side and not (fault.words and math.isnan(self._output + sum(inputs))):
            stuck = self._repeats >= max(_STUCK, 2 * self._usual_repeats)
            held = not inputs or abs(row.command - inputs[0]) <= _HELD * abs(inputs[0])
            fault.describe(self._name, self._output, self._healthy.settled(inputs), stuck, held)
        if fault.is_over:
            self._fault = None
        self.follow_checks(start)
