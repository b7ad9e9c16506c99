"""One output's way from messages to intervals. The node and the offline tools both feed it.

messages -> sampler (clocks, pairing) -> model samples -> a model's rows -> epoch -> reports

A subclass makes the rows and estimates from them. `channels.channel_for` chooses it.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ..core.result import Result
from ..model.interval import Interval, parameter_intervals
from ..settings.definitions import Settings
from ..timing.intake import Intake
from ..timing.sample import UNKNOWN_PERIOD, Sample, Sink
from ..timing.sampler import Sampler
from ..timing.stopwatch import Stopwatch
from ..timing.tape import Tape
from .batch import Batch
from .checks import Checks
from .health import Health
from .model_samples import ModelSample, ModelSamples

# So many outputs near zero are a machine at rest, and not one that passes through.
_AT_REST = 10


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
    bounds: tuple[str, ...] = ()
    """For a rejection, the settings of which at least one is false."""


class EpochState(Protocol):
    """The estimate since the last start at the prior."""

    result: Result
    reason: str
    """Why it began."""
    last_used: float
    """The time of the last sample that was used."""


class Channel(ABC):
    """Feed `sampler`, and `report` is called once for each sample. `options` are the sampler's.

    Unless it is `timed`, the samples' times are in no known unit, and nothing is given in seconds.
    If it is `batched`, the reports come only in `catch_up` and `finish`.
    """

    epoch: EpochState
    health: Health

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
        self.sampler = self._sampler(routes, self._batch if batched else self, **options)
        self.events = self.sampler.events
        """With "sample", "used", "spike", "met", "unmet", "parked", "no output", "no input N"."""
        self.checks = Checks(settings.expect)
        self.time = self.elapsed = 0
        """That of the latest report, and the time until then without the jumps of the clock."""
        self._stopwatch = Stopwatch()
        self.last_rejection: Incident | None = None
        self.last_restart: Incident | None = None
        self.contradicted = False
        """Whether the data has ever ended an epoch."""
        self._report, self._timed = report, timed
        self._samples = ModelSamples(settings, self._estimate)
        self._parameters: tuple[object, list[Interval]] = None, []
        self._period = UNKNOWN_PERIOD
        self._outputs = deque([math.nan], maxlen=_AT_REST)
        # The user's changes must not reach back to the samples that were waiting at the time.
        # This is the number of the last sample to ignore.
        self._last_ignored = 0
        self._begin()

    @property
    def state(self) -> str:
        """That of `health`, now."""
        return self.health.state(self.sampler.fresh)

    @property
    def horizon_too_short(self) -> bool:
        """Whether the paper's truncated method diverges."""
        return False

    @abstractmethod
    def derived(self) -> list[Interval]:
        """Return the physical quantities for the latest report."""

    def intervals(self) -> list[Interval]:
        """Return the parameters and then the physical quantities, for the latest report."""
        result = self.epoch.result
        if result.estimate is not self._parameters[0]:  # with averaging, it mostly is
            names = self.settings.parameter_names
            self._parameters = result.estimate, parameter_intervals(names, result)
        return self._parameters[1] + self.derived()

    def reset(self) -> None:
        """Begin a new epoch, at the user's wish."""
        self._restart("a reset was requested")
        self._last_ignored = self._last_waiting
        self.checks.clear()

    @abstractmethod
    def change(self, settings: Settings) -> None:
        """Go on with other values for the live settings."""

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

    def _sampler(self, routes: Sequence[Sequence[int]], sink: Sink, **options: Any) -> Intake:
        return Sampler(self.settings, routes, sink, **options)

    @abstractmethod
    def _begin(self) -> None:
        """Make the first epoch and the health."""

    @abstractmethod
    def _estimate(self, taken: ModelSample, newest: ModelSample) -> None:
        """Report one sample. `newest` has the newest inputs that the model needs."""

    @abstractmethod
    def _restart(self, reason: str) -> None:
        """Begin a new epoch."""

    @abstractmethod
    def _forget_lags(self) -> None:
        """Let no row reach back to the samples so far."""

    def _count(self, sample: Sample) -> bool:
        """Move on to this sample, and return whether it is to be ignored."""
        events, settings = self.events, self.settings
        number = events["sample"] = events["sample"] + 1
        if settings.when and sample.interval:
            events["met" if sample.counts else "unmet"] += 1
        self.time, self._period = sample.time, sample.period
        self._outputs.append(sample.output)
        self.elapsed = self._stopwatch.at(sample.time)
        return number <= self._last_ignored or not (settings.enabled and sample.counts)

    def _is_parked(self) -> bool:
        """Whether the output is within its noise of zero, so that no command is to be expected."""
        noise = self.settings.output_noise
        return all(abs(each) <= noise for each in self._outputs)

    def _restart_for_timing(self, reason: str) -> None:
        """One jump shows on each topic in turn, so an epoch that has used nothing goes on."""
        if self.epoch.last_used > -math.inf:
            self._restart(reason)

    @property
    def _last_waiting(self) -> int:
        """The number of the last sample that has come."""
        return self.events["sample"] + self.sampler.backlog + self._samples.backlog
