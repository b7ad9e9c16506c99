"""The one state of an estimator with `expect`: `fault`, `ok` or `unknown`, and its faults."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ..settings.definitions import Settings
from ..timing.sample import Sample
from .coverage import Coverage

OK, UNKNOWN, FAULT = "ok", "unknown", "fault"
# A node may run for years.
_KEPT_FAULTS = 1000


@dataclass
class Fault:
    """The times are on the channel's `clock`. `end` is None while it lasts."""

    start: int
    reason: str
    end: int | None = None


class Health(ABC):
    """A subclass makes the tests. `clock` gives the time of the latest sample."""

    def __init__(self, clock: Callable[[], int], coverage: Coverage) -> None:
        self.faults: deque[Fault] = deque(maxlen=_KEPT_FAULTS)
        self.changes = 0
        """Goes up whenever a fault begins, ends or is worded anew."""
        self.shown_by_rows = False
        """Whether the latest fault has a reason of its own, and not only that of the checks."""
        self._clock, self.coverage = clock, coverage

    @property
    def fault(self) -> Fault | None:
        """The one that lasts, if any."""
        return self.faults[-1] if self.faults and self.faults[-1].end is None else None

    def state(self, fresh: bool) -> str:
        """Return it, given whether usable outputs are still coming."""
        if self.fault:
            return FAULT
        return OK if self.shown_healthy and fresh and not self.coverage.lapsed else UNKNOWN

    @property
    @abstractmethod
    def shown_healthy(self) -> bool:
        """Whether the machine has moved enough to show a fault."""

    @property
    def awaited(self) -> str:
        """What must come about for that, in words."""
        return "a loss would show"

    def _state_fault(
        self, reason: str, by_rows: bool, rewords: bool, start: int | None = None
    ) -> None:
        """Begin a fault, or end it if there is no reason. It may have begun earlier, at `start`."""
        fault = self.fault
        if reason and not fault:
            self.faults.append(Fault(self._clock() if start is None else start, reason))
        elif fault and not reason:
            fault.end = self._clock()
        elif fault and rewords and reason != fault.reason:
            fault.reason = reason
        else:
            return
        self.shown_by_rows = by_rows
        self.changes += 1


class RowHealth(Health):
    """That of a motor, a servo or an arm, which alone decides whether a check is outside."""

    outside: dict[str, str]
    """The quantities that have been shown outside their ranges, each with its words."""

    @abstractmethod
    def begin(self, settings: Settings) -> None:
        """Start, or start again after a reset. The rows so far no longer count."""

    @abstractmethod
    def change(self, settings: Settings) -> None:
        """Go on with other settings. They end a fault only if they explain what showed it."""

    @abstractmethod
    def skip(self, sample: Sample) -> None:
        """Count a sample that was not judged."""
