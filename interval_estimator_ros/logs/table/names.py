"""Finds the column that a signal means."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress

from ...settings.errors import InputError, nearest, shown
from .layout import Layout
from .text import WINDOWS

# Nothing in a file says which code page it has, so a name is tried in each of the usual ones.
_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
)
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
_TIME = re.compile(r"_*time|t\b", re.IGNORECASE)
_NAMED_ENTRY = re.compile(r"(.*)\.(\w+)\[(.+)\]")


def column_names(layout: Layout) -> list[str]:
    """Return a name for each column, which is empty if it has none."""

    def likelihood(row: list[str]) -> tuple[bool, int]:
        return any(map(_TIME.match, row)), len(set(filter(None, row)))

    names = max(layout.headers, key=likelihood, default=[])
    return names + [""] * (layout.width - len(names))


def find_column(layout: Layout, signal: str) -> int:
    """Return the position of the column with this name, or else with this number from 1."""
    if re.fullmatch(r"[0-9]{1,9}", signal):
        named = _matches(layout, signal, str)
        if named and named != [int(signal) - 1] and 1 <= int(signal) <= layout.width:
            raise InputError(
                f"{signal} could be column {signal} or the column of that name, which is column "
                f"{named[0] + 1}; give the columns names that are not numbers"
            )
        if len(named) == 1:
            return named[0]
        if not 1 <= int(signal) <= layout.width:
            raise InputError(f"there is no column {signal}; they count from 1 to {layout.width}")
        return int(signal) - 1
    for form in (str, _without_spacing, _without_punctuation, _without_unit):
        for spelling in _spellings(layout, signal):
            matches = _matches(layout, spelling, form)
            if len(matches) == 1:
                return matches[0]
            if matches:
                numbers = " or ".join(str(index + 1) for index in matches)
                raise InputError(f"{shown(signal)} could be column {numbers}; give its number")
    names = [name for name in column_names(layout) if name]
    if not names and layout.lack_of_names:
        raise InputError(layout.lack_of_names)
    if not names:
        raise InputError(
            f"no line names the {layout.width} columns, so give a number from 1, "
            f"not {shown(signal)}"
        )
    listed = f"the columns are {', '.join(names)}"
    if len(listed) > 200:
        listed = f"the nearest is {shown(nearest(signal, names))}"
    raise InputError(f"there is no column {shown(signal)}; {listed}")


def _matches(layout: Layout, name: str, form: Callable[[str], str]) -> list[int]:
    wanted = form(name) if form is not _without_unit else _without_punctuation(name)
    for row in (column_names(layout), *layout.headers):
        if matches := [i for i, each in enumerate(row) if wanted and form(each) == wanted]:
            return matches
    return []


def _spellings(layout: Layout, signal: str) -> Iterator[str]:
    yield signal
    if layout.encoding == WINDOWS:
        for page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield signal.encode(page).decode(WINDOWS, "replace")
    # PlotJuggler's names for /y and for /joint_states.velocity[knee].
    if signal.startswith("/"):
        yield signal + "/data"
        if entry := _NAMED_ENTRY.fullmatch(signal):
            yield f"{entry[1]}/{entry[3]}/{entry[2]}"


def _without_spacing(name: str) -> str:
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def _without_punctuation(name: str) -> str:
    # Signs such as the ' of a derivative, or a minus in front, make another quantity.
    return re.sub(r"[/.:()\[\]]+|(?<=\w)-(?=\w)", "", _without_spacing(name))


def _without_unit(name: str) -> str:
    return _without_punctuation(_UNIT.sub("", name))
