"""What the channels of a motor, a servo and an arm share. They estimate from averaged rows alone.

Their constants change with the job. So a row that contradicts the others begins a new epoch at
once, and whether that was a fault is left to the health.
"""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ..core.result import Result, Status
from ..model.interval import Interval
from ..settings.definitions import Settings
from ..timing.sample import Sample
from .channel import Channel, Incident, Report
from .checks import OUTSIDE
from .health import RowHealth

_WAITING, _OK, _RESTARTED = Status.WAITING, Status.OK, Status.RESTARTED
_NOT_OF_THE_ESTIMATE = (
    *("expect", "enabled", "publish_period"),
    *("health_lower", "health_upper", "health_center"),
)
NO_BAND = (math.nan,) * 3


class RowEpoch:
    """See `EpochState`. Its intervals are those that were last shown, which still hold."""

    def __init__(self, settings: Settings, number: int, reason: str) -> None:
        self.number, self.reason, self.announced = number, reason, not number
        self.last_used, self.age, self.samples = -math.inf, 0, 0
        self._count, none = len(settings.parameter_names), np.zeros(0)
        self.result = Result(none, none, none, _WAITING, number, 0, 0, NO_BAND, ())

    def show(self, intervals: list[Interval]) -> None:
        """Renew `derived`, and the intervals in `result`."""
        self.derived = intervals[self._count :]
        lower, upper, estimate = np.array([each[1:] for each in intervals[: self._count]]).T
        self.result = self.result._replace(lower=lower, upper=upper, estimate=estimate)


class RowChannel(Channel):
    """See `Channel` for all of its public methods."""

    epoch: RowEpoch
    health: RowHealth
    # The measurement and the healthy band of the latest row.
    _left: float = math.nan
    _band: tuple[float, float, float] = NO_BAND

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
            self._begin_rows()
        if restarts or (settings.enabled and not before.enabled):
            self._last_ignored = self._last_waiting
        self.checks.expect(settings.expect)
        self.health.change(settings)
        self._judge()

    @abstractmethod
    def _begin_rows(self) -> None:
        """Make the stream of rows."""

    def _hand_on(self, sample: Sample, judged: bool) -> None:
        """Report a sample, once its rows have been taken."""
        epoch, status = self.epoch, _OK if judged else _WAITING
        if judged:
            self.health.coverage.add_judged(self.elapsed)
        else:
            self.health.skip(sample)
        if not epoch.announced:
            status, epoch.announced = _RESTARTED, True
            self.last_restart = Incident(self.time, epoch.reason)
        elif judged:
            epoch.samples, epoch.last_used = epoch.samples + 1, sample.time
            self.events["used"] += 1
        # Result(*fields) and Report(...), without their slow constructors.
        fields = (*epoch.result[:3], status, epoch.number, epoch.samples, 0, self._band, ())
        epoch.result = tuple.__new__(Result, fields)
        self._report(tuple.__new__(Report, (sample.time, self._left, epoch.result, None, None)))

    def _judge(self) -> None:
        """Just after a change of load the intervals can be wrong, so only the health decides."""
        if self.checks:
            doubted = [each.name for each in self.checks if each.name not in self.health.outside]
            if any(each.name in doubted and each.verdict == OUTSIDE for each in self.checks):
                self.checks.clear()
            self.checks.judge(self.intervals(), doubted)
