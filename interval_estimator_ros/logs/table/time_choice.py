"""Chooses the time column for each signal of a sheet, and says what was guessed or passed over.

A column is a candidate by its name, or, if none of those keeps time, by its even steps alone. The
plainest name wins, unless another column's steps are clearly more even.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from ...settings.errors import InputError, shown
from ..recording import TimeOptions
from .names import Names
from .sheet import Row, Sheet
from .spacing import FITTED_ROWS
from .time_column import EVEN, TimeColumn
from .time_names import UNITS, Claim, TimeName, Unit, time_name, words_of

NO_COLUMN = "none"
# A time column without a name is looked for among the first and last columns only.
_OUTER_COLUMNS = 8
# Two columns whose periods differ by more than this share cannot both be the time of every row.
_SAME_PACE = 0.02
_NAMED_IN_WARNINGS = 3


class TimeChoice:
    """For one sheet. `signals` are the columns that are read as signals."""

    def __init__(self, sheet: Sheet, signals: Collection[int], options: TimeOptions) -> None:
        self._sheet, self._signals, self._options = sheet, signals, options
        below = sheet.headers[-1] if sheet.headers else []
        self._meanings = [
            time_name(name, "".join(cell for cell in below[index : index + 1] if cell != name))
            for index, name in enumerate(sheet.names)
        ]
        self._given = self._given_columns()
        self.columns = self._named_columns()
        """The columns that may be needed as times."""
        self._named: list[TimeColumn] | None = None

    def choose(self, columns: Sequence[int], dense: bool) -> tuple[list[TimeColumn], list[str]]:
        """Return a time column for each of these columns, or for none; and the warnings."""
        candidates = [
            each
            for each in self._candidates()
            if self._given or "/" not in each.name or any(self._owns(each, c) for c in columns)
        ]
        fixed = self._sheet.known_time and not self._options.column
        faults = {each: "" if fixed else each.fault(dense) for each in candidates}
        usable = [each for each in candidates if not faults[each]]
        if self._given and not usable and self._options.column:
            raise InputError(f"--time-column {candidates[0].label}: {faults[candidates[0]]}")
        if not usable and self._given is None:
            usable = [each for each in self._unnamed() if not each.fault(dense=True)][:1]
        chosen = self._for_each(usable, columns, dense) if usable else []
        if self._options.unit and not chosen:
            raise InputError(
                "--time-unit is given, but no time column was found; give --time-column"
            )
        for each in chosen:
            each.overrule(UNITS.get(self._options.unit or ""))
        used = [*chosen, *(self.stamp(column) for column in columns if not dense)]
        passed = [
            f"{each.label} ({faults[each]})" if faults[each] else each.label
            for each in candidates
            if each not in used and (not chosen or each.varies) and not _same(each, chosen)
        ]
        return chosen, list(self._warnings(chosen, passed))

    def stamp(self, column: int) -> TimeColumn | None:
        """Return the stamp of the messages that a column came from, if it has a known unit."""
        stamps = [c for c in self._candidates() if c.meaning.claim is Claim.STAMP and c.known]
        own = (each for each in stamps if self._owns(each, column))
        return max(own, key=lambda each: len(each.meaning.owner), default=None)

    def _given_columns(self) -> list[int] | None:
        """Return the columns that the user or the format names. None leaves the choice open."""
        name = self._options.column or (self._sheet.known_time or [""])[0]
        if not name:
            return None
        found = Names([self._sheet]).matches(name)
        if not found and name.casefold() != NO_COLUMN:
            where = f" in {shown(self._sheet.label)}" if self._sheet.label else ""
            raise InputError(f"--time-column: there is no column {shown(name)}{where}")
        for index in found:
            known = self._sheet.known_time
            unit = UNITS[known[1]] if known else self._meanings[index].unit
            self._meanings[index] = self._meanings[index]._replace(claim=Claim.PLAIN, unit=unit)
        return found

    def _named_columns(self) -> list[int]:
        if self._given is not None:
            fractions = (self._fraction(index) for index in self._given)
            return [*self._given, *(each[0] for each in fractions if each)]
        signals = [words_of(self._sheet.names[index]) for index in self._signals]
        return [
            index
            for index, (claim, _, owner) in enumerate(self._meanings)
            if claim >= (Claim.PLAIN if index in self._signals else Claim.DOUBTFUL)
            # In an export of many topics, the times of the others do not matter.
            and ("/" not in self._sheet.names[index] or any(_begins(s, owner) for s in signals))
        ]

    def _fraction(self, index: int) -> tuple[int, Unit] | None:
        """Return the column beside this one whose name says that it has the parts of a second."""
        _, unit, owner = self._meanings[index]
        words = words_of(self._sheet.names[index])
        for other in (index + 1, index - 1) if unit == UNITS["s"] else ():
            if 0 <= other < len(self._meanings):
                _, finer, same = self._meanings[other]
                alike = words_of(self._sheet.names[other])[:-1] == words[:-1]
                if alike and same == owner and finer and finer.nanoseconds < UNITS["s"].nanoseconds:
                    return other, finer
        return None

    def _candidates(self) -> list[TimeColumn]:
        if self._named is None:
            head = self._head(self.columns)
            named = {index: self._fraction(index) for index in self.columns}
            fractions = {i: f for i, f in named.items() if f and _are_parts(head, i, *f)}
            self._named = [
                TimeColumn(i, self._sheet.names[i], self._meanings[i], head, fractions.get(i))
                for i in self.columns
                if not any(i == part for part, _ in fractions.values())
            ]
        return self._named

    def _unnamed(self) -> list[TimeColumn]:
        free = [i for i in self._sheet.numeric() if i not in (*self._signals, *self.columns)]
        free = sorted({*free[:_OUTER_COLUMNS], *free[-_OUTER_COLUMNS:]})
        head, found = self._head(free), []
        for index in free:
            name, meaning = self._sheet.names[index], TimeName(Claim.NONE, None, ())
            units = (UNITS[symbol] for symbol in ("ms", "us", "ns") if index + 1 in free)
            part = next(
                ((index + 1, u) for u in units if _are_parts(head, index, index + 1, u)), None
            )
            alone = TimeColumn(index, name, meaning, head)
            if part and alone.evenness < EVEN:
                found.append(TimeColumn(index, name, meaning, head, part))
            found.append(alone)
        # A column that numbers the rows is the last resort.
        return sorted(found, key=lambda each: (not each.timed, each.step == 1))

    def _head(self, columns: Collection[int]) -> list[Row]:
        return list(islice(self._sheet.rows((), columns), FITTED_ROWS)) if columns else []

    def _owns(self, time: TimeColumn, column: int) -> bool:
        return _begins(words_of(self._sheet.names[column]), time.meaning.owner)

    def _for_each(
        self, usable: list[TimeColumn], columns: Sequence[int], dense: bool
    ) -> list[TimeColumn]:
        clocks = [each for each in usable if each.meaning.claim is not Claim.STAMP]
        series = [self._of_series(clocks, column) for column in columns] if clocks else []
        if series and self._are_separate(series, columns):
            return series
        if not dense:
            usable = clocks or usable  # the stamps go with the messages, as in a bag

        def rank(each: TimeColumn) -> tuple[bool, bool, bool, Claim]:
            even = not dense or each.evenness >= EVEN * max(c.evenness for c in usable)
            return not self._is_foreign(each, columns[-1]), each.timed, even, each.meaning.claim

        return [max(usable, key=rank)] * len(columns)

    def _is_foreign(self, time: TimeColumn, column: int) -> bool:
        """Whether it is the stamp of other columns' messages. One that owns none is the row's."""
        if time.meaning.claim is not Claim.STAMP or self._owns(time, column):
            return False
        others = (
            i for i in self._sheet.numeric() if "header" not in words_of(self._sheet.names[i])
        )
        return any(self._owns(time, index) for index in others if index not in self.columns)

    def _are_separate(self, series: list[TimeColumn], columns: Sequence[int]) -> bool:
        """Whether these are the times of different series, and not several clocks for each row."""
        if all(_same(each, series[:1]) for each in series):
            return False
        owned = list(map(self._is_named_after, series, columns))
        alike = len({tuple(filter(str.isalpha, words_of(each.name))) for each in series}) == 1
        plain = all(
            each.timed and (own or each.meaning.claim is Claim.PLAIN)
            for each, own in zip(series, owned, strict=True)
        )
        paces = [each.step * each.unit.nanoseconds for each in series]
        return alike or all(owned) or (plain and max(paces) > (1 + _SAME_PACE) * min(paces))

    def _is_named_after(self, time: TimeColumn, column: int) -> bool:
        return bool(time.meaning.owner) and self._owns(time, column)

    def _of_series(self, clocks: list[TimeColumn], column: int) -> TimeColumn:
        """Return the time column that is named after a signal, or else stands before it."""
        if own := [each for each in clocks if self._is_named_after(each, column)]:
            return own[0]
        if clocks[0].index > min(self._signals):  # in this table the times follow their values
            return next((each for each in clocks if each.index > column), clocks[-1])
        return [each for each in clocks if each.index <= column][-1]

    def _warnings(self, chosen: list[TimeColumn], passed: list[str]) -> Iterator[str]:
        if passed:
            taken = "The rows were taken to be evenly spaced"
            if chosen:
                taken = f"Column {chosen[-1].label} was taken for the time"
            listed = ", ".join(passed[:_NAMED_IN_WARNINGS])
            if len(passed) > _NAMED_IN_WARNINGS:
                listed += f" and {len(passed) - _NAMED_IN_WARNINGS} more"
            yield f"{taken}. Passed over: {listed}. --time-column chooses another."
        elif chosen and self._given is None:
            time = chosen[-1]
            plain_enough = Claim.DOUBTFUL if time.evenness >= EVEN else Claim.PLAIN
            numbers_rows = time.step == 1
            if not (time.meaning.claim >= plain_enough or time.dated or numbers_rows):
                yield (
                    f"Column {time.label} was taken for the time, because it keeps advancing. "
                    f"--time-column chooses another, or {NO_COLUMN}."
                )


def _begins(words: Sequence[str], start: Sequence[str]) -> bool:
    return tuple(words[: len(start)]) == tuple(start)


def _same(one: TimeColumn, others: Sequence[TimeColumn]) -> bool:
    return any(one.values == other.values for other in others)


def _are_parts(head: Sequence[Row], seconds: int, parts: int, unit: Unit) -> bool:
    """Whether one column has whole seconds, and another the rest in this unit."""
    pairs = [(row[seconds], row[parts]) for row in head if row]
    pairs = [pair for pair in pairs if all(isinstance(cell, int | float) for cell in pair)]
    full = UNITS["s"].nanoseconds // unit.nanoseconds
    return all(whole % 1 == part % 1 == 0 and 0 <= part < full for whole, part in pairs)
