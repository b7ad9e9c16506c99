"""Settings and results are in seconds. This says where a table's times make them mean otherwise."""

from collections.abc import Iterator

from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.units import SECOND
from ..signals.parsing import parse
from .recording import NEARLY, Feed

# A table that holds a duration fewer times than this leaves next to nothing to estimate from.
_LEAST_REPEATS = {"sampling.period": 20, "average.time": 3}
_IN_SECONDS = ("time_constant", "natural_frequency", "ka")


def duration_warnings(feed: Feed, settings: Settings) -> Iterator[str]:
    """Yield how each duration was taken, unless that is plain. Refuse one that cannot be meant."""
    adapted = feed.adapted(settings)
    durations = {
        "sampling.period": (settings.period, adapted.period),
        "average.time": (settings.average_time, adapted.average_time),
    }
    for key, (given, taken) in durations.items():
        if not (given and feed.native):
            continue
        rows = taken * SECOND / feed.native
        if feed.timed:
            if rows * _LEAST_REPEATS[key] > feed.counts[feed.output_topic] and round(rows) > 1:
                yield (
                    f"{key} ({given:g}) is in seconds, which makes {rows:.0f} rows of this table. "
                    f"If it counted rows in a table without times, make it "
                    f"{given * feed.native / SECOND:.3g}."
                )
        elif rows < NEARLY:
            raise InputError(
                f"{key} is {given:g}, but the table's times are not known in seconds, and as they "
                f"stand that is less than a row. {_advice(feed)}"
            )
        elif round(rows) > 1 or key != "sampling.period":
            yield (
                f"The table's times are not known in seconds, so {key} ({given:g}) was taken as "
                f"{rows:.0f} rows. {_advice(feed)}"
            )


def unit_warnings(feed: Feed, settings: Settings) -> Iterator[str]:
    """Yield what the results lack if the unit of time is not known."""
    if feed.timed:
        return
    calls = [call.name for signal in feed.parsed(settings.signals) for call in parse(signal).calls]
    if rates := ["rate()"] * ("rate" in calls) + ["average.drift"] * bool(settings.average_drift):
        yield (
            f"The table's times are not known in seconds, so for {' and '.join(rates)} a row was "
            f"taken to last {feed.native / SECOND:.3g} s. {_advice(feed)}"
        )
    if unknown := [name for name in settings.derived_names if name in _IN_SECONDS]:
        yield (
            f"The table's times are not in a known unit, so these are not known: "
            f"{', '.join(unknown)}. {_advice(feed)}"
        )


def _advice(feed: Feed) -> str:
    other = feed.unit_advice or "a time column with a name such as 'time (s)'"
    return f"Give --row-period, or {other}."
