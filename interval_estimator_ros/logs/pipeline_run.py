"""Runs the node's pipeline over a feed."""

import math
from collections.abc import Iterable, Sequence

from ..model.interval import Interval
from ..pipeline import health
from ..pipeline.channel import Channel, Report
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.units import SECOND, nanoseconds
from .playback import Message, check_heard, play
from .recording import Feed
from .run import Observer, Run

_UNKNOWN_TIME_CONSTANT = Interval("time_constant", 0.0, math.inf, 0.0)
_CLOCKS = {"header": "header stamps", "receive": "the bag's receive times"}


def estimate(
    feed: Feed,
    messages: Iterable[Message],
    settings: Settings,
    observers: Sequence[Observer] = (),
) -> Run:
    """Return the finished run."""

    def report(step: Report) -> None:
        run.add(step, channel.epoch.reason)

    def derived() -> list[Interval]:
        intervals = channel.derived()
        if not feed.timed and settings.na == 1:
            intervals[-1] = _UNKNOWN_TIME_CONSTANT
        return intervals

    if not settings.enabled:
        raise InputError("enabled is false in the settings, so no sample would be used")
    run = Run(settings.parameter_names, derived, feed.timed, observers)
    rows = _rows_in_period(feed, settings)
    channel = Channel(feed.adapted(settings), feed.routes, report, native=feed.native)
    play(messages, channel.sampler)
    channel.finish()
    check_heard(feed, settings.signals, channel.sampler)
    if not run.total:
        raise InputError("the recording gives no sample; is sampling.period longer than it?")
    run.source = "times from " + (feed.clock or _CLOCKS.get(channel.sampler.clocks.name, "none"))
    run.warnings = health.findings(channel, health.counts(channel)) + feed.warnings
    if not run.used + run.last.result.rejected:
        run.warnings.insert(0, "No sample had a complete regressor: the intervals are the prior.")
    if feed.assumption and settings.na == 1:
        run.warnings.append(f"The time constant is right only if {feed.assumption}.")
    if not feed.timed and settings.na == 1:
        run.warnings.append(
            "The time constant is not known, because the table's times are not in a known unit. "
            "Give --row-period, or a time column with a name such as 'time (s)'."
        )
    if rows > 1:
        run.warnings.append(
            f"The table's times are not known in seconds, so sampling.period ({settings.period:g}) "
            f"was taken as {rows} rows. If it is in seconds, give --row-period."
        )
    return run


def _rows_in_period(feed: Feed, settings: Settings) -> int:
    """Without a unit of time, the period can only be one that counts rows."""
    if feed.timed or not settings.period or not feed.native:
        return 1
    rows, rest = divmod(nanoseconds(settings.period), feed.native)
    if rest:
        raise InputError(
            f"sampling.period is {settings.period:g}, but the table's times are not known in "
            f"seconds; give --row-period, or make the period a multiple of {feed.native / SECOND:g}"
        )
    return rows
