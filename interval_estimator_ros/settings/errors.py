"""The one error that users are meant to see, and help for wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting, signal or file is wrong. The message is one line that names the cause."""


def shown(value: object) -> str:
    """Return `value` as it may appear in such a line."""
    text = repr(value)
    return text if len(text) <= 120 else text[:117] + "..."


def printable(text: str) -> str:
    """Return text from a user's file, with a space for each character that could do harm."""
    return "".join(each if each.isprintable() else " " for each in text)


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that looks most like `word`. There must be one."""

    def likeness(candidate: str) -> float:
        pairs = ((word, candidate), (word.rpartition(".")[2], candidate.rpartition(".")[2]))
        return sum(difflib.SequenceMatcher(None, a.lower()[:200], b).ratio() for a, b in pairs)

    return max(known, key=likeness)
