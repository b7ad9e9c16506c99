"""What `sampling.period` counted in the first release, which knew fewer kinds of time column."""

import re

from .time_column import TimeColumn
from .time_names import UNITS

# That release's vocabulary. It is frozen, whatever time_names.py learns.
_TIME = {"time", "times", "timestamp", "stamp", "datetime", "zeit", "temps", "tiempo", "tid"}
_MAYBE_TIME = {"t", "date", "elapsed", "seconds", "sec", "secs", "millis", "micros"}
_UNIT = re.compile(
    r"s|secs?|(milli|micro|nano)?seconds?|[mun]s(ec)?|\u03bcs|millis|micros|nanos"
    r"|mins?|minutes?|d|days?|hr?|hours?"
)


def former_step(time: TimeColumn) -> float:
    """Return how much of a period one row was then, or 0 if periods were in seconds."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", time.name)
    words = re.findall(r"[^\W\d_]+", spaced.casefold())
    others = [word for word in words if word in _MAYBE_TIME or not _UNIT.fullmatch(word)]
    plain = len(others) == 1 and others[0] in _TIME | _MAYBE_TIME
    named = _TIME.intersection(words) and "/" not in time.name
    if not (named or (plain and not re.search(r"\d", time.name))):
        return 1.0
    # Without a unit that it knew, it counted in the column's own numbers.
    new_spelling = time.meaning.unit and len(words) > 1 and not any(map(_UNIT.fullmatch, words))
    in_days = time.guessed and time.unit == UNITS["d"]
    return time.step if new_spelling or in_days else 0.0
