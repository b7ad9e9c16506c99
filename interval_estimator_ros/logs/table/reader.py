"""A log of columns as a recording: a table of text, a folder of them, a MAT file or a ULog file."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import tee
from pathlib import Path
from typing import TypeVar

from ...settings.errors import InputError, named_in_errors, shown
from ...signals.parsing import Signal, function_hint, parse_for_table
from ..recording import Feed, Feeds, Message, TimeOptions
from .arrangement import Arrangement
from .messages import RowMessage, Source
from .names import Names
from .sheet import Row, Sheet
from .survey import Survey

_Item = TypeVar("_Item")


class Table:
    """`read` returns the sheets in `path`, which is made of `files`."""

    def __init__(
        self,
        path: Path,
        files: list[Path],
        read: Callable[[Path], list[Sheet]],
        options: TimeOptions,
    ) -> None:
        self.path, self.files, self._options = path, files, options
        with named_in_errors(path):
            self._sheets = read(path)
            if not self._sheets:
                raise InputError("it has no columns of numbers")
        self._names = Names(self._sheets)

    def listing(self) -> list[str]:
        """See `Recording`."""
        with named_in_errors(self.path):
            numeric = {(sheet, index) for sheet in self._sheets for index in sheet.numeric()}
        return [
            f"{column[1] + 1:>4}  {name or '(no name)'}" if len(self._sheets) == 1 else name
            for column, name in zip(self._names.columns, self._names.full_names, strict=True)
            if column in numeric
        ]

    def beside(self, signal: str) -> list[str]:
        """See `Recording`."""
        sheet, own, _ = self._source(self._parsed([signal])[0])
        others = set(sheet.numeric()) - set(own)
        return [
            name or str(index + 1)
            for (its, index), name in zip(self._names.columns, self._names.full_names, strict=True)
            if its is sheet and index in others
        ]

    def entries(self, signal: str) -> list[str]:
        """See `Recording`."""
        with named_in_errors(self.path):
            return self._names.entries(self._parsed([signal])[0].source)

    def feed(self, signals: Sequence[str], node: str = "") -> Feed:
        """See `Recording`."""
        return self.feeds([signals]).each[0]

    def feeds(self, groups: Sequence[Sequence[str]], nodes: Sequence[str] = ()) -> Feeds:
        """See `Recording`."""
        with named_in_errors(self.path):
            sources = [[self._source(each) for each in self._parsed(group)] for group in groups]
            surveys = self._surveys([source for group in sources for source in group])
            for group, found in zip(groups, sources, strict=True):
                for signal, source in zip(group, found, strict=True):
                    if not surveys[source.sheet].filled(*source.columns):
                        raise InputError(f"the column {shown(signal)} has no values")
            arranged = [Arrangement(each, surveys, self._options) for each in sources]
        for each in arranged:
            each.feed.messages = lambda each=each: self._guarded(each.messages())  # type: ignore[misc]
            each.feed.parsed = self._parsed

        def readings() -> Iterator[tuple[int, Message]]:
            shared = {sheet: survey.rows() for sheet, survey in surveys.items()}

            def rows(sheet: Sheet) -> Iterator[Row]:
                shared[sheet], copy = tee(shared[sheet])
                return copy

            streams = [_numbered(i, each.messages(rows)) for i, each in enumerate(arranged)]
            shared.clear()  # now a row is kept only until each stream has had it
            return self._guarded(heapq.merge(*streams, key=lambda each: each[1][1]))

        return Feeds([each.feed for each in arranged], readings)

    def _parsed(self, signals: Sequence[str]) -> list[Signal]:
        return parse_for_table(signals, lambda name: bool(self._names.matches(name)))

    def _source(self, signal: Signal) -> Source:
        spellings = signal.spellings
        names = next((s for s in spellings if all(map(self._names.matches, s))), spellings[0])
        try:
            found = [self._names.find(name) for name in names]
        except InputError as error:
            raise InputError(f"{error}{function_hint(signal.source)}") from None
        if len({sheet for sheet, _ in found}) > 1:
            raise InputError(f"the parts of {shown(signal.source)} are not on the same rows")
        return Source(found[0][0], tuple(index for _, index in found), signal.angle)

    def _surveys(self, sources: Sequence[Source]) -> dict[Sheet, Survey]:
        surveys = {}
        for sheet in dict.fromkeys(source.sheet for source in sources):
            columns = {index for each in sources if each.sheet is sheet for index in each.columns}
            with named_in_errors(sheet.label):
                surveys[sheet] = Survey(sheet, columns, self._options)
        return surveys

    def _guarded(self, items: Iterator[_Item]) -> Iterator[_Item]:
        with named_in_errors(self.path):
            yield from items


def _numbered(index: int, messages: Iterator[RowMessage]) -> Iterator[tuple[int, Message]]:
    for topic, time, (values, stamp) in messages:
        yield index, (topic, time, values, stamp)
