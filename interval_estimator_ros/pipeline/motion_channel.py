"""The channel of a motor or a servo."""

import math
from collections import deque

import numpy as np

from ..model.motion.constants import Constants
from ..model.motion.equations import Equation, equation_of
from ..model.motion.row_stream import Row, RowStream
from ..model.ranges import Range
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from .model_samples import ModelSample
from .motion_health import MotionHealth
from .row_channel import NO_BAND, RowChannel, RowEpoch

_CHANGED = "the constants changed, as under another load, or a bound is too small"
# Reading the intervals costs more than a row. They are read after this share more rows, so often
# at first, and at least once in this many seconds.
_MORE_ROWS, _READ_SECONDS = 0.05, 0.25
# So many outputs in a row are no spike. At the end two do, since none can show that they were.
_NO_SPIKE, _AT_THE_END = 3, 2


class MotionEpoch(RowEpoch):
    """See `RowEpoch`."""

    def __init__(self, equation: Equation, settings: Settings, number: int, reason: str) -> None:
        super().__init__(settings, number, reason)
        prior = np.array([settings.prior_lower, settings.prior_upper])
        self._constants = Constants(equation, settings, prior, 1.0, settings.average_adaptive)
        self._rows = self._unread = 0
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
        self.show(self._constants.intervals(period))


class MotionChannel(RowChannel):
    """See `Channel` for all of its public methods."""

    epoch: MotionEpoch
    health: MotionHealth

    def _begin(self) -> None:
        settings = self.settings
        self._equation = equation_of(settings)
        self._begin_rows()
        self.epoch = MotionEpoch(self._equation, settings, 0, "")
        self.health = MotionHealth(self._equation, settings, lambda: self.elapsed)
        self._last_outputs = deque([math.nan] * _NO_SPIKE, _NO_SPIKE)

    def _begin_rows(self) -> None:
        self._stream = RowStream(self._equation, self.settings)

    def finish(self) -> None:
        super().finish()
        self._test_last_outputs(_AT_THE_END)
        self.epoch.read(self._period)
        self._judge()

    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        sample = taken.measured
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
        self._hand_on(sample, self._left == self._left and y == y)

    def _add(self, sample: Sample, output: float) -> None:
        self.epoch.age += 1
        if not self._stream.add(output, sample.inputs, sample.errors):
            return
        self._left, self._band, changes = math.nan, NO_BAND, self.health.changes
        for row in self._stream.rows(self._period):
            was_faulty, band = self.health.fault, self.health.add(row)
            # The shortest row is shown, unless a longer one begins a fault.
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

    def _restart(self, reason: str) -> None:
        self.epoch = MotionEpoch(self._equation, self.settings, self.epoch.number + 1, reason)

    def _forget_lags(self) -> None:
        self._stream.interrupt()
        self._left, self._band = math.nan, NO_BAND
