"""What a column's name says about time: whether it may be the time, whose, and in which unit."""

import enum
import re
from itertools import takewhile
from typing import NamedTuple

from ...settings.units import SECOND


class Unit(NamedTuple):
    """A unit of time."""

    symbol: str
    name: str
    nanoseconds: int


_SPELLINGS = {
    Unit("s", "seconds", SECOND): "sec secs second",
    Unit("ms", "milliseconds", 10**6): "msec msecs millis millisec millisecs millisecond",
    Unit("us", "microseconds", 10**3): "\u03bcs \u03bcsec usec usecs micros microsec microsecond",
    Unit("ns", "nanoseconds", 1): "nsec nsecs nanos nanosec nanosecs nanosecond",
    Unit("min", "minutes", 60 * SECOND): "mins minute",
    Unit("h", "hours", 3600 * SECOND): "hr hour",
    Unit("d", "days", 86_400 * SECOND): "day",
}
UNITS = {unit.symbol: unit for unit in _SPELLINGS}
UNIT_WORDS = {
    word: unit for unit, more in _SPELLINGS.items() for word in (*unit[:2], *more.split())
}
_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "stamp", "datetime"}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo", "tid"}
_DOUBTFUL_WORDS = {"t", "date", "elapsed"}
_STAMP_WORDS = ("header", "stamp")
PLOTJUGGLER = "__time"
# The units that PlotJuggler and rostopic write.
_CONVENTIONS = {
    re.compile(rf"{PLOTJUGGLER}|/.*/header[./]stamp", re.I): UNITS["s"],
    re.compile(r"field\.header\.stamp", re.I): UNITS["ns"],
}
# Where to part the words of TimeUS, uptime and elapsedMs, and what to join: milli seconds.
_JOINED = re.compile(r"((?:date)?time(?:stamp)?)(?=(?:[mun]s|sec|millis|micros)?(?![a-z]))", re.I)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bt)(?=[A-Z][a-z])")
_PARTED = re.compile(r"(?<![a-z])(milli|micro|nano|[mun\u03bc])[ _-]+(?=sec)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


class Claim(enum.IntEnum):
    """How plainly a name says that its column is the time."""

    NONE = enum.auto()
    DOUBTFUL = enum.auto()
    """As T, which may be a temperature, or a unit of time alone."""
    MENTIONED = enum.auto()
    """As Program Time, but also solve_time."""
    PLAIN = enum.auto()
    STAMP = enum.auto()
    """A message's stamp, which is nearer to the measurement than its time of arrival."""


class TimeName(NamedTuple):
    """`owner` is the name's other words, such as odom in /odom/header/stamp."""

    claim: Claim
    unit: Unit | None
    owner: tuple[str, ...]


def words_of(name: str) -> tuple[str, ...]:
    """Return the words and numbers of a name, in lower case."""
    spaced = _JOINED.sub(r" \1 ", _CAMEL.sub(" ", name).replace("time Stamp", "timestamp"))
    return tuple(re.findall(r"[^\W\d_]+|\d+", _PARTED.sub(r"\1", spaced.casefold())))


def time_name(name: str, below: str = "") -> TimeName:
    """Return what a name says. `below` is the cell under it in a row of units."""
    words = words_of(name)
    owner = tuple(w for w in words if not (w in UNIT_WORDS or w in _TIME_WORDS | _DOUBTFUL_WORDS))
    brackets = _BRACKETS.search(name)
    stated = words_of(below) or words_of(brackets[1] if brackets else "")
    # Neither m/s nor 10 ms is a unit of time.
    unit = UNIT_WORDS.get(stated[0]) if len(stated) == 1 else None
    if not (unit or re.search(r"(?<![^\W\d])\d+ ?[mun]?s(ec\w*)?\b", name.replace("_", " "))):
        unit = next((UNIT_WORDS[word] for word in reversed(words) if word in UNIT_WORDS), None)
    unit = next((each for form, each in _CONVENTIONS.items() if form.fullmatch(name)), unit)
    if "stamp" in words and "time" not in words:
        return TimeName(Claim.STAMP, unit, tuple(takewhile(lambda w: w not in _STAMP_WORDS, words)))
    if _TIME_WORDS.intersection(words):
        plain = all(map(str.isdigit, owner))
        return TimeName(Claim.PLAIN if plain else Claim.MENTIONED, unit, owner)
    if _DOUBTFUL_WORDS.intersection(words) and len(owner) <= 1:
        return TimeName(Claim.PLAIN if unit and not owner else Claim.DOUBTFUL, unit, owner)
    # Alone or at an end of a name, s, h, d and min mean many things.
    sure = len(stated) == 1 and stated[0] in UNIT_WORDS
    ends = {*words[:1], *words[-1:]} if "/" not in name else set()
    if unit and (sure or ends & UNIT_WORDS.keys() - {"s", "h", "d", "min"}):
        return TimeName(Claim.DOUBTFUL, unit, owner)
    return TimeName(Claim.NONE, None, owner)
