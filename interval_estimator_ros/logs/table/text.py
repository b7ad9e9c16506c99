"""Turns a table's bytes into lines, and its lines into cells."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ...settings.errors import InputError

SPACES = " "
"""The separator that stands for any run of white space."""
WINDOWS = "cp1252"
_HEAD = 1 << 16
_MAX_LINE = 1 << 22
_MAX_LINES_IN_CELL = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*\Z')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')

Line = tuple[int, str]
Lines = Callable[[], Iterator[Line]]


def encoding_of(path: Path) -> str:
    """Return the encoding that the file marks, or else the likeliest. Numbers survive any guess."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    # One stray byte does not undo UTF-8, but a code page's letters seldom form it by chance.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd")
    return "utf-8" if 2 * invalid <= sum(not each.isascii() for each in text) else WINDOWS


def lines(path: Path, encoding: str) -> Iterator[Line]:
    """Yield each line's number and its text, with its end. A quoted cell may join several."""
    with _decoded(path, encoding) as file:
        number, readline = 0, file.readline
        while line := readline(_MAX_LINE):
            number += 1
            first = number
            if "\0" in line or len(line) == _MAX_LINE:
                raise InputError(f"line {number} is not text: this is damaged, or is not a table")
            while '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
                more = readline(_MAX_LINE)
                number += 1
                if not more or number - first > _MAX_LINES_IN_CELL:
                    raise InputError(f"line {first} opens a quotation that is never closed")
                line = line[:-1] + " " + more.replace("\0", " ")
            yield first, line


@contextmanager
def _decoded(path: Path, encoding: str) -> Iterator[TextIO]:
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            yield file
    except UnicodeError:
        raise InputError("it is damaged, or is not text") from None


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line. The cells may have white space around them."""
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    if separator == SPACES:
        return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    try:
        return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def filled_width(cells: Iterable[str]) -> int:
    """Return the number of cells, without the empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)
