"""Finds the column that a name or a number means, among those of a log's sheets."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from ...settings.errors import InputError, nearest, shown
from .sheet import Sheet
from .text import WINDOWS

# Nothing in a file says which code page it has, so a name is tried in each of the usual ones.
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp850 mac_roman cp932 gbk cp949"
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
_NAMED_ENTRY = re.compile(r"(.*)\.(\w+)\[['\"]?(.+?)['\"]?\]")
_LONGEST_NAME = 1000  # characters; the time to try its spellings grows with their square
_LONGEST_LIST = 200  # characters, in an error


class Names:
    """Where sheets have labels, a column is LABEL.NAME, or NAME alone if only one sheet has it."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._sheets = sheets
        self.columns = [(sheet, index) for sheet in sheets for index in range(len(sheet.names))]
        self.full_names = [
            f"{sheet.label}.{sheet.names[index] or index + 1}"
            if sheet.label
            else sheet.names[index]
            for sheet, index in self.columns
        ]
        self._rows = [self.full_names, [sheet.names[index] for sheet, index in self.columns]]
        self._rows += sheets[0].headers if len(sheets) == 1 else []

    def matches(self, name: str) -> list[int]:
        """Return the positions in `columns` that a name may mean, or a number from 1."""
        if len(name) > _LONGEST_NAME:
            return []
        if re.fullmatch(r"[0-9]{1,9}", name):
            counted = len(self._sheets) == 1 and 1 <= int(name) <= len(self.columns)
            return sorted({*self._alike(name, str), *[int(name) - 1] * counted})
        for form in (str, _without_spacing, _without_punctuation, _without_unit):
            for spelling in _spellings(name):
                if found := self._alike(spelling, form):
                    return found
        return []

    def find(self, name: str) -> tuple[Sheet, int]:
        """Return the sheet and the position in it, or raise an InputError that helps."""
        found = self.matches(name)
        if len(found) == 1:
            return self.columns[found[0]]
        if not found:
            raise InputError(self._absence(name))
        if len(self._sheets) > 1:
            options = " or ".join(self.full_names[index] for index in found)
            raise InputError(f"{shown(name)} could be {options[:_LONGEST_LIST]}; write it in full")
        advice = "name the columns with words" if name.isdigit() else "give its number"
        numbers = " or ".join(str(index + 1) for index in found)
        raise InputError(f"{shown(name)} could be column {numbers}; {advice}")

    def entries(self, name: str) -> list[str]:
        """Return what can stand for the first [*] in a name."""
        before, _, after = name.partition("[*]")
        patterns = [rf"{_loosely(before)}\W*(?:\[([^\]]+)\]|[(_]?(\d+)\)?)\W*{_loosely(after)}"]
        if entry := _NAMED_ENTRY.fullmatch(name):
            patterns.append(rf"{_loosely(entry[1])}/([^/]+)/{entry[2]}")
        for names in self._rows:
            for pattern in patterns:
                found = (re.fullmatch(rf"\W*{pattern}", each, re.IGNORECASE) for each in names)
                if entries := ["".join(match.groups("")) for match in found if match]:
                    return list(dict.fromkeys(entries))
        raise InputError(f"no column's name has the form {shown(name)}")

    def _alike(self, name: str, form: Callable[[str], str]) -> list[int]:
        wanted = form(name) if form is not _without_unit else _without_punctuation(name)
        for row in self._rows:
            if found := [i for i, each in enumerate(row) if wanted and form(each) == wanted]:
                return found
        return []

    def _absence(self, name: str) -> str:
        names = [each for each in self.full_names if each]
        if name.isdigit() and len(self._sheets) == 1:
            return f"there is no column {name}; they count from 1 to {len(self.columns)}"
        if not names:
            return self._sheets[0].lack_of_names or (
                f"no line names the {len(self.columns)} columns, so give a number from 1, "
                f"not {shown(name)}"
            )
        listed = f"the columns are {', '.join(names)}"
        if len(listed) > _LONGEST_LIST:
            listed = f"the nearest is {shown(nearest(name, names))}"
        return f"there is no column {shown(name)}; {listed}{self._sheets[0].left_out}"


def _spellings(name: str) -> Iterator[str]:
    yield name
    yield re.sub(r"\['([^']*)'\]", r"[\1]", name)  # as [*] is filled in with a number
    for page in () if name.isascii() else _CODE_PAGES.split():
        with suppress(UnicodeError):
            yield name.encode(page).decode(WINDOWS, "replace")
    # PlotJuggler's names for /y and for /joint_states.velocity[knee].
    if name.startswith("/"):
        yield name + "/data"
        if entry := _NAMED_ENTRY.fullmatch(name):
            yield f"{entry[1]}/{entry[3]}/{entry[2]}"


def _loosely(name: str) -> str:
    """Return a pattern for the name with any punctuation."""
    return r"\W+".join(re.findall(r"\w+", name))


def _without_spacing(name: str) -> str:
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def _without_punctuation(name: str) -> str:
    # Signs such as the ' of a derivative, or a minus in front, make another quantity.
    return re.sub(r"[/.:()\[\]]+|(?<=\w)-(?=\w)", "", _without_spacing(name))


def _without_unit(name: str) -> str:
    return _without_punctuation(_UNIT.sub("", name))
