"""Opens a text file as its sheets. What is no plain table is rewritten as one, line by line.

10:30:00.020 -> 0.5,1.2     A serial monitor's prefix becomes a last column.
u:0.5,y:1.2                 Labels become a header.
RATE, 35020000, 0.5, 1.2    Each kind of row becomes a table of its own.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

from ...settings.errors import InputError
from .layout import SAMPLE_LINES, Layout, first_lines
from .named_values import NamedValues
from .numbers import is_text, is_value
from .sheet import Sheet
from .text import SPACES, Line, Lines, cells_of, encoding_of, filled_width, lines
from .text_sheet import TextSheet

_ARRIVAL = "arrival time"
_PREFIX = re.compile(r'("?)\[?((?:[-\d]{10}[ T])?\d\d?:\d\d:\d\d(?:[.,]\d+)?)(?: ?-?>|\]) ?')
_LABELLED = re.compile(
    r"((?:[^\W\d]|@)[\w.@]*) ?[:=] ?([-+]?[\d.]+(?:e[-+]?\d+)?|nan|inf)(?![\w:])", re.I
)
_KIND = re.compile(r'"?(\$?[A-Za-z]\w*)"? *[,;\t :] *')
# ArduPilot declares each kind in a row: FMT, number, length, name, format, then the columns. A
# row FMTU, time, number, units marks with a # the column that says which of several sensors spoke.
_NEXT = r'"? *[,;\t] *"?'
_DECLARATION = re.compile(
    rf'"?FMT{_NEXT}(\d+){_NEXT}\d+{_NEXT}(\w+){_NEXT}(\w*)"? *[,;\t](.*)', re.I
)
_UNITS = re.compile(rf'"?FMTU{_NEXT}\d+{_NEXT}(\d+){_NEXT}([^,;\t#]*)#', re.I)
# The letters in a format that stand for text. A comma in one makes cells that have no letter.
_TEXT = ("n", "N", "Z", "")
# Rows of one width are of several kinds only if their first word nearly always changes. A word
# such as "forward" changes at most every other row.
_ALTERNATING = 0.9


def text_sheets(path: Path, label: str = "") -> list[Sheet]:
    """Return the sheets of one file. Errors do not name it."""
    source: Lines = partial(lines, path, encoding_of(path))
    head = [line for _, line in first_lines(source())]
    typical = head[len(head) // 2 :]
    if any(map(_DECLARATION.match, head)) or _has_kinds(typical):
        return list(_kinds(source, label))
    try:
        if 2 * sum(bool(_PREFIX.match(line)) for line in typical) > len(typical):
            layout = Layout(_prefix_as_column(source, next(filter(_PREFIX.match, typical))))
        else:
            layout = Layout(source)
    except InputError:
        if 2 * sum(bool(_LABELLED.search(line)) for line in typical) <= len(typical):
            raise
        layout = Layout(_labels_as_header(source, typical))
    return [NamedValues.of(label, layout) or TextSheet(label, layout)]


def _prefix_as_column(source: Lines, example: str) -> Lines:
    separator = Layout(lambda: ((n, _split(line)[1]) for n, line in source())).separator
    # Between spaces, the prefix's words are columns, and the others keep their numbers after them.
    words = len(example.split()) - len(_split(example)[1].split())
    blanks = '"" ' * words * (separator == SPACES)

    def rewritten() -> Iterator[Line]:
        for number, line in source():
            time, rest = _split(line)
            cells = rest.rstrip(separator + " \n")
            is_data = any(map(is_value, cells_of(cells, separator)))
            if not cells or (is_data and not time):
                yield number, rest or "\n"
            else:
                yield number, f'{blanks}{cells}{separator}"{time if is_data else _ARRIVAL}"\n'

    return rewritten


def _split(line: str) -> tuple[str, str]:
    prefix = _PREFIX.match(line)
    return (prefix[2].replace(",", "."), prefix[1] + line[prefix.end() :]) if prefix else ("", line)


def _labels_as_header(source: Lines, typical: list[str]) -> Lines:
    labels = list(dict.fromkeys(label for line in typical for label, _ in _LABELLED.findall(line)))
    labels += [_ARRIVAL] * any(map(_PREFIX.match, typical))

    def rewritten() -> Iterator[Line]:
        yield 0, ",".join(labels) + "\n"
        for number, line in source():
            if values := dict(_LABELLED.findall(line)):
                values[_ARRIVAL] = _split(line)[0]
                yield number, ",".join(values.get(label, "") for label in labels) + "\n"

    return rewritten


def _has_kinds(typical: list[str]) -> bool:
    starts = [_KIND.match(line) for line in typical]
    kinds = [start[1] for start in starts if start and is_text(start[1])]
    if len(kinds) < len(typical) or not 1 < len(set(kinds)) <= len(kinds) / 3:
        return False
    if sum(a != b for a, b in pairwise(kinds)) > _ALTERNATING * len(kinds):
        return True
    widths = [filled_width(re.split(r"[,;\t]|(?<=\d) +(?=[-\d])", line)) for line in typical]
    return len(set(widths)) > 1 and len(set(zip(kinds, widths, strict=True))) == len(set(kinds))


def _kinds(source: Lines, label: str) -> Iterator[Sheet]:
    declared: dict[str, Line] = {}
    formats: dict[str, str] = {}
    kinds_by_number: dict[str, str] = {}
    sensor_columns: dict[str, int] = {}
    heads: dict[tuple[str, str], list[Line]] = defaultdict(list)

    def sorted_out(line: str) -> tuple[tuple[str, str], str]:
        """Return the kind with the number of its sensor, and the cells."""
        start = _KIND.match(line)
        kind, rest = (start[1], line[start.end() :]) if start else ("", "")
        sensor = re.split(_NEXT, rest)[sensor_columns[kind] :][:1] if kind in sensor_columns else []
        return (kind, "".join(sensor).strip().lstrip("0")), rest

    def lines_of(key: tuple[str, str]) -> Iterator[Line]:
        for number, line in source():
            if key[0] in line:
                found, rest = sorted_out(line)
                if found == key:
                    yield number, rest or "\n"

    for number, line in source():
        if declaration := _DECLARATION.match(line):
            kinds_by_number[declaration[1]] = declaration[2]
            declared.setdefault(declaration[2], (0, declaration[4] + "\n"))
            formats.setdefault(declaration[2], declaration[3])
        elif units := _UNITS.match(line):
            sensor_columns[kinds_by_number.get(units[1], "")] = len(units[2])
        else:
            key, rest = sorted_out(line)
            if rest and len(heads[key]) < SAMPLE_LINES:
                heads[key].append((number, rest))
    for (kind, sensor), head in heads.items():
        name = f"{label}.{kind}".lstrip(".") + (sensor and f"[{sensor}]")
        with suppress(InputError):  # a kind without numbers, such as text messages
            header = [declared[kind]] if kind in declared else []
            sheet = TextSheet(name, Layout(partial(lines_of, (kind, sensor)), header + head))
            if letters := formats.get(kind):
                sheet.texts = {i for i in range(len(sheet.names)) if letters[i : i + 1] in _TEXT}
            yield sheet
