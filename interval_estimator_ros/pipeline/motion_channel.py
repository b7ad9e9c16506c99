"""The channel of an equation of motion, which estimates from averaged rows alone.

Its constants change with the job. So a row that contradicts the others begins a new epoch at once,
and whether that was a fault is left to the health.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..core.result import Result, Status
from ..model.interval import Interval
from ..model.motion.constants import Constants
from ..model.motion.equations import Equation, equation_of
from ..model.motion.row_stream import Row, RowStream
from ..model.ranges import Range
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from .channel import Channel, Incident, Report
from .checks import OUTSIDE
from .model_samples import ModelSample
from .motion_health import MotionHealth

_WAITING, _OK, _RESTARTED = Status.WAITING, Status.OK, Status.RESTARTED
_CHANGED = "the constants changed, as under another load, or a bound is too small"
_NOT_OF_THE_ESTIMATE = (
    *("expect", "enabled", "publish_period"),
    *("health_lower", "health_upper", "health_center"),
)
_NO_BAND = (math.nan,) * 3
# Reading the intervals costs more than a row. They are read after this share more rows, so often
# at first, and at least once in this many seconds.
_MORE_ROWS, _READ_SECONDS = 0.05, 0.25
# So many outputs in a row are no spike. At the end two do, since none can show that they were.
_NO_SPIKE, _AT_THE_END = 3, 2


class MotionEpoch:
    """See `EpochState`. Its intervals are those of the last `read`, which still hold."""

    def __init__(self, equation: Equation, settings: Settings, number: int, reason: str) -> None:
        prior = np.array([settings.prior_lower, settings.prior_upper])
        self._constants = Constants(equation, settings, prior, 1.0, settings.average_adaptive)
        self._count, self.number, self.reason = len(equation.names), number, reason
        self.last_used, self.announced = -math.inf, not number
        self.age = self.samples = self._rows = self._unread = 0
        self.result = Result(
            prior[0], prior[1], prior.mean(axis=0), _WAITING, number, 0, 0, _NO_BAND, ()
        )
        self.read(UNKNOWN_PERIOD)

    def take(self, row: Row) -> bool:
        """Return False if it contradicts the others. One from before the epoch is left out."""
        if row.span > self.age:
            return True
        self._unread += 1
        return self._constants.take(row.row, row.bound)

    def is_stale(self, row_seconds: float) -> bool:
        """Whether it is time to `read`."""
        return self._unread > min(_MORE_ROWS * self._rows, _READ_SECONDS / row_seconds)

    def read(self, period: Range) -> None:
        """Renew `derived`, and the intervals in `result`."""
        self._rows, self._unread = self._rows + self._unread, 0
        intervals = self._constants.intervals(period)
        self.derived = intervals[self._count :]
        lower, upper, estimate = np.array([each[1:] for each in intervals[: self._count]]).T
        self.result = self.result._replace(lower=lower, upper=upper, estimate=estimate)


class MotionChannel(Channel):
    """See `Channel` for all of its public methods."""

    epoch: MotionEpoch
    health: MotionHealth

    def _begin(self) -> None:
        settings = self.settings
        self._equation = equation_of(settings)
        self._stream = RowStream(self._equation, settings)
        self.epoch = MotionEpoch(self._equation, settings, 0, "")
        self.health = MotionHealth(self._equation, settings, lambda: self.elapsed)
        # Those of the last row of the shortest time, or of a longer one that began a fault.
        self._left, self._band = math.nan, _NO_BAND
        self._last_outputs = deque([math.nan] * _NO_SPIKE, _NO_SPIKE)

    def derived(self) -> list[Interval]:
        return self.epoch.derived

    def reset(self) -> None:
        super().reset()
        self.health.begin(self.settings)

    def change(self, settings: Settings) -> None:
        before, self.settings = self.settings, settings
        kept = {name: getattr(before, name) for name in _NOT_OF_THE_ESTIMATE}
        if restarts := replace(settings, **kept) != before:
            self._restart("the settings changed")
            self._samples.begin(settings)
            self._stream = RowStream(self._equation, settings)
        if restarts or (settings.enabled and not before.enabled):
            self._last_ignored = self._last_waiting
        self.checks.expect(settings.expect)
        self.health.change(settings)
        self._judge()

    def finish(self) -> None:
        super().finish()
        self._test_last_outputs(_AT_THE_END)
        self.epoch.read(self._period)
        self._judge()

    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        sample, epoch, status = taken.measured, self.epoch, _WAITING
        after_gap = not (sample.interval or sample.missed)
        if after_gap:
            self._test_last_outputs(_NO_SPIKE)
        ignored, y = self._count(sample), sample.output
        if sample.missed:
            self._last_outputs.extend([math.nan] * _NO_SPIKE)
        self._last_outputs.append(y)
        if taken.spike or not math.isfinite(y):
            self.events["spike" if taken.spike else "no output"] += 1
            y = math.nan
        if ignored or after_gap:
            self._forget_lags()
        else:
            for each in sample.missed:
                self._add(each, math.nan)
            self._add(sample, y)
            epoch = self.epoch
        if self._left == self._left and y == y:
            self.health.coverage.add_judged(self.elapsed)
            status = _OK
        else:
            self.health.skip(sample)
        if not epoch.announced:
            status, epoch.announced = _RESTARTED, True
            self.last_restart = Incident(self.time, epoch.reason)
        elif status is _OK:
            epoch.samples, epoch.last_used = epoch.samples + 1, sample.time
            self.events["used"] += 1
        fields = (*epoch.result[:3], status, epoch.number, epoch.samples, 0, self._band, ())
        # Result(*fields) and Report(...), without their slow constructors.
        epoch.result = tuple.__new__(Result, fields)
        self._report(tuple.__new__(Report, (sample.time, self._left, epoch.result, None, None)))

    def _add(self, sample: Sample, output: float) -> None:
        self.epoch.age += 1
        if not self._stream.add(output, sample.inputs, sample.errors):
            return
        self._left, self._band, changes = math.nan, _NO_BAND, self.health.changes
        for row in self._stream.rows(self._period):
            was_faulty, band = self.health.fault, self.health.add(row)
            if math.isnan(self._left) or self.health.fault is not was_faulty:
                self._left, self._band = row.row.values.item(-1), band
            if not self.epoch.take(row):
                self.contradicted = True
                self._restart(_CHANGED)
        if self._stream.too_slow:
            self.events["too slow"] += 1
            return
        self.health.advance(self._stream.length, self._period)
        if self.epoch.is_stale(self.settings.average_time) or changes != self.health.changes:
            self.epoch.read(self._period)
            self._judge()

    def _test_last_outputs(self, count: int) -> None:
        if row := self._stream.last_row([*self._last_outputs][-count:]):
            self.health.add_last(row)

    def _judge(self) -> None:
        """Just after a change of load the intervals can be wrong, so only the health decides."""
        if self.checks:
            doubted = [each.name for each in self.checks if each.name not in self.health.outside]
            if any(each.name in doubted and each.verdict == OUTSIDE for each in self.checks):
                self.checks.clear()
            self.checks.judge(self.intervals(), doubted)

    def _restart(self, reason: str) -> None:
        self.epoch = MotionEpoch(self._equation, self.settings, self.epoch.number + 1, reason)

    def _forget_lags(self) -> None:
        self._stream.interrupt()
        self._left, self._band = math.nan, _NO_BAND
