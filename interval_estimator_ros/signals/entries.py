"""Finds the names of an array's entries.

They are in a list of text beside the array or further up in the message, as in JointState and
DynamicJointState, or each entry carries its own, as in /tf.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from .messages import fields_of

# These lists name entries even if the array is shorter, as JointState's may be.
_USUAL_LISTS = ("name", "joint_names", "names")
# Of several texts in an entry, the one that names it has one of these words, the best first.
_OWN_NAME_WORDS = ("child", "name", "id")

_OWN_NAME_READERS: dict[type, Callable[[Any], str] | None] = {}


class EntryNames:
    """For one array of one type of message.

    `holders` are the message and its parts on the way to the array, the outermost first.
    """

    def __init__(self, holders: Sequence[Any]) -> None:
        self._usual: list[tuple[int, str]] = []
        self._others: list[tuple[int, str]] = []
        for depth in reversed(range(len(holders))):
            fields = _text_lists(holders[depth])
            self._usual += [(depth, field) for field in _USUAL_LISTS if field in fields]
            self._others += [(depth, field) for field in fields if field not in _USUAL_LISTS]
            if any("name" in field for field in fields):
                break  # the lists further up name other arrays

    def candidates(self, array: Any, holders: Sequence[Any]) -> list[list[str]]:
        """Return each list that may name the entries in this message, the likeliest first."""
        found = []
        for depth, field in self._usual:
            if names := getattr(holders[depth], field):
                found.append(names)
        if isinstance(array, list) and (names := _own_names(array)):
            found.append(names)
        for depth, field in self._others:
            names = getattr(holders[depth], field)
            if names and len(names) == len(array) and isinstance(names[0], str):
                found.append(names)
        return found

    def may_come(self, array: Any) -> bool:
        """Return whether a later message may name the entries, if this one does not."""
        may_hold_messages = isinstance(array, list) and not array
        return bool(self._usual or self._others or may_hold_messages)


def _text_lists(node: Any) -> list[str]:
    """Return the fields that are lists of text. An empty list may be one."""
    values = ((field, getattr(node, field)) for field in fields_of(node))
    return [f for f, v in values if isinstance(v, list) and (not v or isinstance(v[0], str))]


def _own_names(array: list[Any]) -> list[str]:
    if not array:
        return []
    kind = type(array[0])
    if kind not in _OWN_NAME_READERS:
        _OWN_NAME_READERS[kind] = _own_name_reader(array[0])
    read = _OWN_NAME_READERS[kind]
    return list(map(read, array)) if read else []


def _own_name_reader(entry: Any) -> Callable[[Any], str] | None:
    texts = [field for field in fields_of(entry) if isinstance(getattr(entry, field), str)]
    likely = [field for word in _OWN_NAME_WORDS for field in texts if word in field.split("_")]
    return attrgetter((likely or texts)[0]) if texts else None
