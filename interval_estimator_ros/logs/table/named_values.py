"""A table with a row for each value: its time, its name, and the value."""

from collections.abc import Iterator
from itertools import islice, pairwise

from ...settings.errors import InputError
from .layout import SAMPLE_LINES, Layout
from .numbers import is_text
from .text_sheet import TextSheet
from .time_names import words_of

_MOST_NAMES = 2000
# The name changes in at least this share of the rows. A column such as a mode changes in fewer.
_CHANGING = 0.2
_PLAIN_WIDTH = 3  # a wider table needs a column called value


class NamedValues(TextSheet):
    """Has the table's own columns, and after them one for each name, which is empty elsewhere."""

    def __init__(self, label: str, layout: Layout, name: int, value: int) -> None:
        super().__init__(label, layout)
        self._name, self._value_column = name, value
        self._places: dict[str, int] = {}
        for _, cells in layout.rows():
            word = cells[name].strip() if cells else ""
            if word and word not in self._places and word not in self.names:
                if len(self._places) == _MOST_NAMES:
                    raise InputError("too many names")
                self._places[word] = len(self.names)
                self.names.append(word)

    @classmethod
    def of(cls, label: str, layout: Layout) -> "NamedValues | None":
        """Return the sheet if the table has this form."""
        header = [words_of(each) for each in layout.headers[-1]] if layout.headers else []
        if layout.width != _PLAIN_WIDTH and ("value",) not in header:
            return None
        try:
            rows = [cells for _, cells in islice(layout.rows(), SAMPLE_LINES) if cells]
            for name in sorted({*range(layout.width)} - {*layout.numeric}):
                words = [word for each in rows if (word := each[name].strip())]
                changing = sum(a != b for a, b in pairwise(words)) > _CHANGING * len(words)
                value = header.index(("value",)) if ("value",) in header else name + 1
                changing &= 2 * len(set(words)) <= len(words)
                if changing and all(map(is_text, words)) and name != value < layout.width:
                    return cls(label, layout, name, value)
        except InputError:  # as a plain table it gets its own verdict
            pass
        return None

    def _cells(self) -> Iterator[tuple[int, list[str] | None]]:
        width, blanks = self._layout.width, [""] * len(self._places)
        for line, cells in self._layout.rows():
            if cells:
                cells = cells[:width] + blanks
                if place := self._places.get(cells[self._name].strip()):
                    cells[place] = cells[self._value_column]
            yield line, cells
