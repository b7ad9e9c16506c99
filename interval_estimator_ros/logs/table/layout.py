"""Works out from a table's first lines what separates its cells and where its data begins."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ...settings.errors import InputError, shown
from .numbers import is_text, is_value
from .text import SPACES, Line, Lines, cells_of, filled_width

SAMPLE_LINES = 400
"""The layout is worked out from this many lines, which is more than any preamble has."""
# Of a wide table, only about this many characters are looked at, but at least this many rows.
_SAMPLE_CHARACTERS, _LEAST_ROWS = 50_000, 5
_PARSED_ROWS = 20  # enough to tell numbers from text
_HEADER_ROWS = 3  # such as groups, names and units
_LONGEST_QUOTE = 60  # characters, in an error
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|%|//|```)")
_DECIMAL_COMMAS_ONLY = re.compile(r"([^,]|(?<=\d),(?=\d))*")
_DIGIT = re.compile(r"\d")
_NAME_AND_UNIT = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")


def first_lines(lines: Iterable[Line]) -> list[Line]:
    """Return the first lines that have more than separators."""
    return list(islice((each for each in lines if each[1].strip(' \t\n,;|"\x1a')), SAMPLE_LINES))


class Layout:
    """The shape of one table. `head` stands in for its first lines. Errors do not name the file."""

    def __init__(self, lines: Lines, head: Iterable[Line] = ()) -> None:
        self._lines = lines
        head = first_lines(head or lines())
        numeric = [line for _, line in head if _DIGIT.search(line) and not _COMMENT.match(line)]
        if not numeric:
            raise InputError("it has no rows of numbers" if head else "it is empty")
        # The later lines are data, whatever stands above them.
        typical = numeric[len(numeric) // 2 :]
        typical = typical[-max(_LEAST_ROWS, _SAMPLE_CHARACTERS // len(typical[-1])) :]
        self.separator = _separator(typical)
        rows = [cells_of(line, self.separator) for line in typical]
        self._least = _commonest([filled_width(cells) for cells in rows])
        self.width = _commonest([len(cells) for cells in rows])
        self.numeric = [index for index in range(self._least) if _is_numeric(rows, index)]
        """Columns that are known to hold numbers or times."""
        start = next((i for i, (_, line) in enumerate(head) if self._is_data(line)), None)
        if start is None:
            raise InputError(f"no row is data; line {head[-1][0]} is {_cut(head[-1][1])}")
        self.warnings: list[str] = []
        self.headers: list[list[str]] = []
        """Rows that may name the columns, such as the names and their units, from the top."""
        self.lack_of_names = ""
        """Why a line above the data was not taken for its header."""
        self._first_line = self._read_headers(head, start)
        self.width = max([self.width, *map(len, self.headers)])
        above = (line for number, line in head if number < self._first_line)
        self._headings = {_wording(line) for line in above if not _COMMENT.match(line)} - {""}
        self.ends_whole = True
        """Whether the last line that `rows` has yielded has its line break."""

    def rows(self) -> Iterator[tuple[int, list[str] | None]]:
        """Yield each line's number and its cells: `width` or more, or none if it is blank.

        None stands for the cells where the lines above the data come again, before another run.
        """
        separator, width, first = self.separator, self.width, self._first_line
        # Cells after the last named or usual one may be empty, and nothing else.
        usable = max([self._least, *map(filled_width, self.headers)]) if self.headers else width
        in_run = False
        for number, line in self._lines():
            if number < first:
                continue
            if line[0] in "#%/` " and _COMMENT.match(line):
                # A row that is commented out leaves a hole in the data.
                if self._is_data(line.lstrip("#%/ ")):
                    yield number, [""] * width
                continue
            if line[0] not in "-0123456789" and self._is_heading(line):
                if in_run:
                    yield number, None
                in_run = False
                continue
            cells = cells_of(line, separator)
            if len(cells) != width or (usable < width and cells[usable].strip()):
                if not line.strip(" \n\x1a" if separator == "\t" else " \t\n\x1a"):
                    yield number, []
                    continue
                cells = self._fitted(number, cells, usable)
            elif width == 1 and line.isspace():
                cells = []
            self.ends_whole, in_run = line[-1] == "\n", True
            yield number, cells

    def _fitted(self, number: int, cells: list[str], usable: int) -> list[str]:
        filled = filled_width(cells)
        if filled > usable:
            advice = "; are there decimal commas?" if self.separator == "," else ""
            raise InputError(
                f"line {number} has {filled} cells, but the table has {usable}{advice}"
            )
        if filled and len(cells) < self._least:
            raise InputError(
                f"line {number} has {len(cells)} of the table's {self._least} cells "
                f"({_cut(self.separator.join(cells))}): it is cut short, or is not a row of data"
            )
        return cells + [""] * (self.width - len(cells))

    def _is_heading(self, line: str) -> bool:
        return _wording(line) in self._headings and not self._is_data(line)

    def _is_data(self, line: str) -> bool:
        cells = cells_of(line, self.separator)
        if len(cells) < self._least or _COMMENT.match(line):
            return False
        cells = [cells[index] for index in self.numeric]
        return any(map(is_value, cells)) and not any(map(is_text, cells))

    def _read_headers(self, head: Sequence[Line], start: int) -> int:
        """Fill in `headers`, and return the number of the first line of data."""
        # A title may look like data, such as a date above a single column.
        for index in range(start + 1, min(start + _HEADER_ROWS + 1, len(head) - 2)):
            names = None if _COMMENT.match(head[index][1]) else self._names(head[index][1])
            if len(self.numeric) > 1 and names and all(is_text(names[i]) for i in self.numeric):
                start = index + 1
        first = head[start][0]
        for number, line in reversed(head[:start]):
            names = self._names(line)
            if names is None:
                if not self.headers:
                    self._note_lack_of_names(number, line)
            elif not self.headers and self._is_partly_data(line):
                first = number
            elif len(self.headers) < _HEADER_ROWS:
                self.headers.insert(0, names)
        if not start and len(head) > 1 and self._counts_columns(head[0][1], head[1][1]):
            self.warnings.append(f"Line {first} was taken for column numbers, and not for data.")
            return head[1][0]
        return first

    def _names(self, line: str) -> list[str] | None:
        """Return the line's cells, if it has a name for each column of numbers."""
        line = re.sub(r"^\s*(#|%|//)\s*(?=[^\s,;])", "", line).lstrip("\ufeff")
        options = [cells_of(line, self.separator)]
        if self.separator == SPACES:
            options += [re.split(r"\s{2,}|\t", line.strip()), _NAME_AND_UNIT.findall(line)]
            options = [cells for cells in options if len(cells) == self._least]
        elif self.separator == "\t" and "\t" not in line:
            options = [cells for cells in [line.split()] if len(cells) == self._least]
        for cells in options:
            names = [cell.strip() for cell in cells]
            # An index often has no name, and a row of units has holes.
            if len(names) >= self._least and 2 * sum(map(bool, names)) >= self._least:
                return names
        return None

    def _is_partly_data(self, line: str) -> bool:
        """Whether a line is a row with a bad cell, and not a header with numbers for names."""
        cells = cells_of(line, self.separator)
        return len(cells) >= self._least and any(
            is_value(cells[index]) and not cells[index].strip().isdigit() for index in self.numeric
        )

    def _note_lack_of_names(self, number: int, line: str) -> None:
        """A line with too few names is a title, or shows that the rows are split wrongly."""
        cells = cells_of(line, self.separator)
        if self.separator == SPACES or _COMMENT.match(line) or not all(map(is_text, cells)):
            return
        if 1 <= len(cells) < self._least <= 2 * len(cells):
            self.lack_of_names = self.lack_of_names or (
                f"line {number} has {len(cells)} names, but the rows have {self._least} cells; "
                "name each column, and use decimal commas only with another separator"
            )
            if len(cells) > 1 and all(len(cell.split()) == 1 for cell in cells):
                raise InputError(self.lack_of_names)

    def _counts_columns(self, line: str, following: str) -> bool:
        """pandas heads unnamed columns 0, 1, 2 and so on."""
        cells, below = (cells_of(each, self.separator) for each in (line, following))
        indexed = not cells[0].strip()
        labels = [cell.strip() for cell in cells[indexed:]]
        counted = len(labels) > 1 and labels == [str(i) for i in range(len(labels))]
        return counted and all(re.search("[.,]", cell) for cell in below[indexed:])


def _separator(typical: Sequence[str]) -> str:
    def share_of_values(separator: str) -> float:
        cells = [
            c for line in typical[-_PARSED_ROWS:] for c in cells_of(line, separator) if c.strip()
        ]
        return sum(map(is_value, cells)) / max(len(cells), 1)

    def splits(separator: str) -> bool:
        return 2 * sum(len(cells_of(line, separator)) > 1 for line in typical) > len(typical)

    for separator in ";|":
        if splits(separator) and share_of_values(separator):
            return separator
    options = [each for each in ("\t", ",") if splits(each)]
    if "\t" in options and any(re.search(r"\t\t", line) for line in typical):
        # Tabs that only line up the columns leave the same number of values in each row.
        widths = [{len(line.split(each)) for line in typical} for each in ("\t", None)]
        if len(widths[0]) > 1 == len(widths[1]):
            return SPACES
    if "\t" in options and 2 * sum(",\t" in line for line in typical) <= len(typical):
        spaced = any(re.search(r"\d +[-+]?\d*[.,]\d", line) for line in typical)
        options = ["\t", SPACES] if spaced else ["\t"]
    elif not options or all(
        _DECIMAL_COMMAS_ONLY.fullmatch(line) for line in typical[-_PARSED_ROWS:]
    ):
        options.append(SPACES)
    return max(options, key=share_of_values)


def _is_numeric(rows: Sequence[Sequence[str]], index: int) -> bool:
    cells = [row[index] for row in rows[-_PARSED_ROWS:] if index < len(row)]
    return sum(map(is_value, cells)) >= sum(map(is_text, cells))


def _wording(line: str) -> str:
    """Return what Run 1 and Run 2 have in common, or nothing for a line without words."""
    text = re.sub(r'[\d\s\ufeff"]', "", line).casefold().rstrip(",;")
    return text if re.search(r"[^\W\de]", text) else ""


def _commonest(widths: Sequence[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def _cut(line: str) -> str:
    return shown(line.strip()[:_LONGEST_QUOTE])
