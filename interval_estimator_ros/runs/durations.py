"""Settings and results are in seconds. This says where a table's times make them mean otherwise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..logs.recording import NEARLY, Feed
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.units import SECOND
from ..signals.parsing import parse
from ..signals.sources import sources

# A table that holds a duration fewer times than this leaves next to nothing to estimate from.
_LEAST_REPEATS = {"sampling.period": 20, "average.time": 3}
# A model needs one value of an input for each period. It has none if more than this share of the
# input's variance lies within the periods, in so many first rows.
_MOST_WITHIN, _JUDGED_ROWS = 0.25, 100_000
_IN_SECONDS = ("time_constant", "natural_frequency", "ka")


def with_former_period(feed: Feed, settings: Settings) -> tuple[Settings, list[str]]:
    """Return the settings with a period that the first release took for rows in seconds.

    Its files have no mark. So a period counts rows only if this table rules out seconds.
    """
    given, rows = settings.period, settings.period / (feed.former_step or math.inf)
    if not (feed.timed and rows >= NEARLY and math.isclose(rows, round(rows), rel_tol=1 - NEARLY)):
        return settings, []
    seconds, length = round(rows) * feed.native / SECOND, round(given * SECOND / feed.native)
    if length == round(rows):
        return settings, []
    meaning = f"{round(rows)} rows, as in the first release"
    if _can_be_sampled(feed, length):
        return settings, [
            f"sampling.period ({given:g}) was taken as seconds. If it means {meaning}, make it "
            f"{seconds:.3g}."
        ]
    return replace(settings, period=seconds), [
        f"sampling.period ({given:g}) was taken as {meaning}, because so many seconds do not suit "
        f"this table. Update the file: make it {seconds:.3g}. If you do mean seconds, name the "
        "time column with --time-column."
    ]


def _can_be_sampled(feed: Feed, length: int) -> bool:
    """Whether one row in so many gives enough samples, with inputs that hold between them."""
    if not 0 < length * _LEAST_REPEATS["sampling.period"] <= feed.counts[0]:
        return False
    head = islice(feed.messages(), max(_JUDGED_ROWS, length * _LEAST_REPEATS["sampling.period"]))
    inputs = np.array([values[:-1] for _, _, (values, _) in head], dtype=float)
    inputs = np.ma.masked_invalid(inputs[: len(inputs) // length * length])
    within = inputs.reshape(len(inputs) // length, length, -1).var(axis=1).mean(axis=0)
    return not np.any(within > _MOST_WITHIN * inputs.var(axis=0))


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
    calls = [call.name for signal in feed.parsed(sources(settings)) for call in parse(signal).calls]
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


def needs_seconds(model_type: str) -> str:
    """Return why an equation of motion cannot take a table whose unit of time is not known."""
    return (
        f"a {model_type}'s constants need times in seconds, and the table's are not known in "
        "those; give --row-period or --time-unit"
    )


def _advice(feed: Feed) -> str:
    other = feed.unit_advice or "a time column with a name such as 'time (s)'"
    return f"Give --row-period, or {other}."
