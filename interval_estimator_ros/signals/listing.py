"""Which signals a message offers, and what `[*]` in a signal can stand for."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..settings.arm import key_text
from .entries import EntryNames
from .messages import fields_of, is_array, is_number
from .paths import SignalPath

WILDCARD = "[*]"
# A longer array without names, such as a laser scan, is shown by its first entry.
_LISTED_ENTRIES = 16
_UNLISTED_ENDINGS = ("header", "layout", "stamp", "covariance")
# What ROS puts into a message that has no fields.
_PLACEHOLDER = "structure_needs_at_least_one_member"


def entry_names(signal: str, messages: Iterable[Any]) -> list[str]:
    """Return the names that the signal's first `[*]` can stand for, in order of appearance."""
    path = SignalPath(signal)
    for message in messages:
        path.read(message)  # which finds no entry called *, and notes the others
    return path.names_seen


def with_entry(signal: str, name: str) -> str:
    """Return the signal with this name for every `[*]`."""
    return signal.replace(WILDCARD, f"[{key_text(name)}]")


def paths_in(topic: str, message: Any) -> Iterator[str]:
    """Yield the path of each number in a message, with names for the entries that have them."""
    return _paths(topic, message, [])


def _paths(path: str, node: Any, holders: list[Any]) -> Iterator[str]:
    if is_number(node):
        yield path
    elif is_array(node):
        for key, entry in zip(_keys(node, holders), node, strict=False):
            yield from _paths(f"{path}[{key}]", entry, holders)
    else:
        for field in fields_of(node):
            if not field.endswith(_UNLISTED_ENDINGS) and field != _PLACEHOLDER:
                yield from _paths(f"{path}.{field}", getattr(node, field), [*holders, node])


def _keys(array: Any, holders: list[Any]) -> list[str]:
    for names in EntryNames(holders).candidates(array, holders):
        if len(set(filter(None, names))) == len(names) == len(array):
            return [key_text(name) for name in names]
    return [str(key) for key in range(len(array) if len(array) <= _LISTED_ENTRIES else 1)]
