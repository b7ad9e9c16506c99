"""Runs the node's pipeline over a feed, or several pipelines over one reading of a recording."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from ..logs.progress import progress
from ..logs.recording import Feed, Feeds, Message
from ..pipeline import advice
from ..pipeline.channel import Report
from ..pipeline.channels import channel_for
from ..pipeline.health import FAULT
from ..settings.definitions import Settings
from ..settings.errors import InputError, named_in_errors
from ..settings.models import ARX
from ..signals.sources import sources
from ..timing.intake import Intake
from ..timing.tape import Tape
from .durations import duration_warnings, needs_seconds, unit_warnings, with_former_period
from .playback import Player, check_heard, check_met
from .run import Observer, Run

_MESSAGES_AT_ONCE = 4096  # each pipeline takes its share of these in turn
_BATCH = 256  # messages; larger batches are no faster


def estimate(
    feed: Feed,
    messages: Iterable[Message],
    settings: Settings,
    observers: Sequence[Observer] = (),
) -> Run:
    """Return the finished run."""
    pipeline = _Pipeline(feed, settings, observers)
    pipeline.play(messages)
    return pipeline.finish()


def estimate_taped(feed: Feed, tape: Tape, settings: Settings) -> Run:
    """Return the same from samples that were already taken."""
    pipeline = _Pipeline(feed, settings, ())
    pipeline.channel.replay(tape)
    return pipeline.finish()


def estimate_all(feeds: Feeds, estimators: Mapping[str, Settings]) -> dict[str, Run]:
    """Return the finished run of each estimator, by its name."""
    pipelines, runs = {}, {}
    for feed, (name, settings) in zip(feeds.each, estimators.items(), strict=True):
        with named_in_errors(name):
            pipelines[name] = _Pipeline(feed, settings, ())
    total = sum(sum(feed.counts) for feed in feeds.each)
    readings: Iterator[tuple[int, Message]] = iter(progress(feeds.readings(), "analyzing", total))
    while batch := list(islice(readings, _MESSAGES_AT_ONCE)):
        shares: list[list[Message]] = [[] for _ in pipelines]
        for index, message in batch:
            shares[index].append(message)
        for pipeline, share in zip(pipelines.values(), shares, strict=True):
            pipeline.play(share)
    for name, pipeline in pipelines.items():
        with named_in_errors(name):
            runs[name] = pipeline.finish()
    return runs


def _clock_in_words(sampler: Intake) -> str:
    if sampler.clocks.name == "header":
        return "header stamps"
    return "header stamps and " * bool(sampler.clocks.stamped) + "the bag's receive times"


class _Pipeline:
    def __init__(self, feed: Feed, settings: Settings, observers: Sequence[Observer]) -> None:
        if not settings.enabled:
            raise InputError("enabled is false in the settings, so no sample would be used")
        if settings.model_type != ARX and not feed.timed:
            raise InputError(needs_seconds(settings.model_type))
        settings, former = with_former_period(feed, settings)
        self._feed, self._settings = feed, settings
        self._warnings = [*feed.warnings, *former, *duration_warnings(feed, settings)]
        self.channel = channel = channel_for(settings)(
            feed.adapted(settings),
            feed.routes,
            self._report,
            native=feed.native,
            exact=feed.exact,
            timed=feed.timed,
            batched=True,
        )
        self._run = Run(settings.parameter_names, channel.derived, feed.timed, observers)
        self._complete = feed.completer(settings)
        self._player = Player(channel.sampler)
        self._first: int | None = None
        self._lead = 0  # from the first message to the first output

    def play(self, messages: Iterable[Message]) -> None:
        rest = map(self._complete, messages) if self._feed.empty_inputs else iter(messages)
        while batch := list(islice(rest, _BATCH)):
            if not self.channel.sampler.heard[-1]:
                self._first = batch[0][1] if self._first is None else self._first
                outputs = (time for topic, time, _, _ in batch if topic == self._feed.output_topic)
                self._lead = next(outputs, self._first) - self._first
            self._player.play(batch)
            self.channel.catch_up()

    def finish(self) -> Run:
        feed, channel, run = self._feed, self.channel, self._run
        channel.finish()
        check_heard(feed, sources(self._settings), channel.sampler)
        try:
            check_met(self._settings, channel.events["unmet"], channel.events["met"])
        except InputError as error:
            if not channel.checks:
                raise
            run.warnings.append(f"Nothing was judged: {error}.")  # which is a verdict too
        if not run.total:
            cause = "is sampling.period longer than it?"
            if channel.events["long gap"]:
                cause = "its messages are further apart than sampling.max_input_age"
            raise InputError(f"the recording gives no sample; {cause}")
        run.source = f"times from {feed.clock or _clock_in_words(channel.sampler)}"
        run.contradicted = channel.contradicted
        run.checks, run.faults = list(channel.checks), list(channel.health.faults)
        run.health, run.start = channel.state if run.checks else "", feed.skipped + self._lead
        if run.checks:
            run.judged = channel.health.coverage.share
            if run.health != FAULT or not channel.sampler.fresh:
                run.warnings += filter(None, [advice.unjudged(channel)])
        if not run.used + run.last.result.rejected:
            run.warnings.append("No sample had a complete regressor: the intervals are the prior.")
        run.warnings += advice.findings(channel, advice.counts(channel)) + self._warnings
        run.warnings += unit_warnings(feed, self._settings)
        return run

    def _report(self, report: Report) -> None:
        self._run.add(report, self.channel.epoch.reason)
