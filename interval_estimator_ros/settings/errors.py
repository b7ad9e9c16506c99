"""The one error that users are meant to see, and help for wording it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_SHOWN = 120  # characters
_LONGEST_COMPARED = 200  # the time to compare words grows with the square of their length


class InputError(ValueError):
    """A setting, signal or file is wrong. The message is one line that names the cause."""


@contextmanager
def named_in_errors(name: object) -> Iterator[None]:
    """Put the name of a file, a topic or an estimator before the errors that concern it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def shown(value: object) -> str:
    """Return `value` as it may appear in such a line."""
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def printable(text: str) -> str:
    """Return text from a user's file, with a space for each character that could do harm."""
    return "".join(each if each.isprintable() else " " for each in text)


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that looks most like `word`. There must be one."""

    def likeness(candidate: str) -> float:
        pairs = ((word, candidate), (word.rpartition(".")[2], candidate.rpartition(".")[2]))
        cut = ((a.lower()[:_LONGEST_COMPARED], b[:_LONGEST_COMPARED]) for a, b in pairs)
        return sum(difflib.SequenceMatcher(None, a, b).ratio() for a, b in cut)

    return max(known, key=likeness)
