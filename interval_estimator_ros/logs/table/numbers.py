"""Reads numbers and times as people and spreadsheets write them."""

import datetime
import math
import re
import unicodedata
from decimal import Decimal

from ...settings.errors import InputError, shown
from ...settings.units import SECOND
from .time_names import UNIT_WORDS

_MISSING = ("", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "<na>", "nat")
_WORDS = {"true": 1.0, "false": 0.0, "missing": math.nan, **dict.fromkeys(_MISSING, math.nan)}
_TIDY = str.maketrans({"\u2212": "-", "\u2019": "'", "\ufeff": None})
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d*)?")
_COMMA_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}((,\d{3})+\.\d*|(,\d{3}){2,})")
_POINT_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\d*,\d+|\.\d+)([ed][-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MOMENT = re.compile(
    # Of a date that does not begin with its year, the order of day and month is not known.
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ]+|\w{1,9}[-/. ]+\w{1,9}[-/., ]+\d{2,4},? +)?"
    r"(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))? ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?|([AP]M))?",
    re.ASCII,
)
_WITH_UNIT = re.compile(r"(-?[0-9]{1,20}(?:\.[0-9]{1,20})?) ?([^\W\d]+)")
_LONGEST_NUMBER = 400  # characters: more than any float written out in full
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Moment(int):
    """A time that says its own unit, such as a date, in nanoseconds."""


def number(cell: str, grouping: str = "") -> float:
    """Return a cell's value, or NaN if it is missing. Raise ValueError for anything else.

    `grouping` is the mark that separates thousands in a cell such as 1,234, if any does.
    """
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY).strip().lower()
    if text in _WORDS:
        return _WORDS[text]
    if text.lstrip("+-") in ("nan", "inf", "infinity"):
        return float(text)
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ ']", "", text)
    elif _COMMA_THOUSANDS.fullmatch(text) or (grouping == "," and _EITHER.fullmatch(text)):
        text = text.replace(",", "")
    elif _POINT_THOUSANDS.fullmatch(text) or (grouping == "." and _EITHER.fullmatch(text)):
        text = text.replace(".", "")
    if len(text) > _LONGEST_NUMBER or not _PLAIN.fullmatch(text):
        raise ValueError(cell)
    return float(text.replace(",", ".").replace("d", "e"))


def moment(cell: str) -> Moment | None:
    """Return a time with its unit, or a time of day with its date if that is clear, or None."""
    if (span := _WITH_UNIT.fullmatch(cell.strip())) and (
        unit := UNIT_WORDS.get(span[2].casefold())
    ):
        return Moment(round(Decimal(span[1]) * unit.nanoseconds))
    match = _MOMENT.fullmatch(cell.strip())
    if not match:
        return None
    year, month, day, hour, minute, second = (int(each or 0) for each in match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes, half = match.groups("")[6:]
    if half:
        hour = hour % 12 + 12 * (half == "PM")
    try:
        days = datetime.date(year, month, day).toordinal() - _EPOCH if match[1] else 0
    except ValueError:
        return None
    zone = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    seconds = ((days * 24 + hour) * 60 + minute - zone) * 60 + second
    return Moment(seconds * SECOND + int(fraction[:9].ljust(9, "0")))


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a time."""
    try:
        return not math.isnan(number(cell))
    except ValueError:
        return moment(cell) is not None


def is_text(cell: str) -> bool:
    """Whether the cell holds neither a value nor a sign that one is missing."""
    try:
        number(cell)
    except ValueError:
        return moment(cell) is None
    return False


class Marks:
    """Learns from the cells of a column whether 1,234 and 1.234 are fractions or thousands."""

    def __init__(self) -> None:
        self.decimal: set[str] = set()
        """The marks that some cell certainly uses as its decimal mark."""
        self._doubtful: dict[str, tuple[int, str]] = {}

    def see(self, line: int, cell: str) -> None:
        """Take in a cell that is known to be a number."""
        text = cell.strip()
        if _EITHER.fullmatch(text):
            self._doubtful.setdefault(text[-4], (line, text))
        elif _COMMA_THOUSANDS.fullmatch(text):
            self.decimal.add(".")
        elif _POINT_THOUSANDS.fullmatch(text):
            self.decimal.add(",")
        else:
            self.decimal.update(mark for mark in ".," if mark in text)

    def grouping(self, elsewhere: set[str]) -> str:
        """Return the argument for `number`, given the decimal marks of the other columns."""
        decimal = self.decimal or elsewhere
        if "," in self._doubtful and decimal != {","}:
            if self.decimal == {"."}:
                return ","
            raise self._ambiguous(",")
        if "." in self._doubtful and "," in decimal and "." not in self.decimal:
            if self.decimal == {","}:
                return "."
            if "." not in decimal:
                raise self._ambiguous(".")
        return ""

    def _ambiguous(self, mark: str) -> InputError:
        line, text = self._doubtful[mark]
        return InputError(
            f"line {line}: {shown(text)} could be {text.replace(mark, '')} or "
            f"{text.replace(mark, '.')}; save the table with decimal points only, and without "
            "thousands separators"
        )
