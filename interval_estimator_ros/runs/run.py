"""One run over a recording: its counts and restarts, and who else wants to see each step."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from ..core.result import Status
from ..model.interval import Interval, parameter_intervals
from ..pipeline.channel import Report
from ..pipeline.checks import Check
from ..pipeline.health import Fault
from ..timing.stopwatch import Stopwatch

_OK, _REJECTED, _RESTARTED = Status.OK, Status.REJECTED, Status.RESTARTED


class Restart(NamedTuple):
    """The sample that began an epoch. `step` counts from 1."""

    step: int
    time: int
    elapsed: int
    reason: str


class Observer(Protocol):
    """Is shown every step."""

    def add(self, run: "Run", intervals: Sequence[Interval]) -> None:
        """Take the step in `run.last`. `intervals` are the parameters', then the derived ones."""


class Run:
    """Takes the reports, of the pipeline or from a bag, in flat memory."""

    last: Report

    def __init__(
        self,
        names: Sequence[str],
        derived: Callable[[], list[Interval]],
        timed: bool,
        observers: Sequence[Observer] = (),
    ) -> None:
        self.names, self.derived, self.timed = names, derived, timed
        self.total = 0
        self.skipped = 0
        """Steps that were neither used nor rejected."""
        self.elapsed = 0
        """Since the first sample, leaving out the jumps of the clock."""
        self.restarts: list[Restart] = []
        self.contradicted = False
        """Whether the data caused any of them, by contradicting the bounds."""
        self.checks: list[Check] = []
        self.health = ""
        """The state at the end, if anything was expected."""
        self.judged: float | None = None
        """The share of the samples on which that rests."""
        self.faults: list[Fault] = []
        """Their times are those of `elapsed`."""
        self.start = 0
        """The time from the recording's start to the first sample."""
        self.warnings: list[str] = []
        self.source = ""
        """What was read, in words."""
        self._observers = observers
        self._stopwatch = Stopwatch()
        self._used_before = self._samples = self._epoch = self._rejected = 0

    @property
    def used(self) -> int:
        """Samples used in all epochs."""
        return self._used_before + self._samples

    @property
    def parameters(self) -> list[Interval]:
        """The last intervals."""
        return parameter_intervals(self.names, self.last.result)

    def frozen(self) -> "Run":
        """Let go of the pipeline, once the run has ended, so that it can be kept or sent."""
        self.derived = partial(list, self.derived())
        return self

    def add(self, report: Report, reason: str) -> None:
        """Take the next step. `reason` is why its epoch began."""
        self.last = report
        time, result = report.time, report.result
        self.elapsed = self._stopwatch.at(time)
        self.total += 1
        # A recording may lack the message that announced the epoch, or span two lives of a node.
        began = result.epoch != self._epoch or result.samples < self._samples
        if result.status is _RESTARTED or (began and self.total > 1):
            self.restarts.append(Restart(self.total, time, self.elapsed, reason))
            self._used_before += self._samples
        if result.status is not _OK and result.rejected == self._rejected:
            self.skipped += 1
        elif result.status is _REJECTED and result.samples == self._samples + 1:
            self._used_before -= 1  # it passed by itself, and its average did not
        self._samples, self._epoch, self._rejected = result.samples, result.epoch, result.rejected
        if self._observers:
            intervals = self.parameters + self.derived()
            for observer in self._observers:
                observer.add(self, intervals)
