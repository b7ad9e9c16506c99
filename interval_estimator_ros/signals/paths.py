"""Signal paths: a topic, then the fields that lead to one number in its messages.

Messages may be rclpy's or those of the `rosbags` library.
"""

import math
import numbers
import re
from collections.abc import Sized
from typing import Any

import numpy as np

from ..settings.errors import InputError, shown
from .functions import CALL, FUNCTIONS

_TOPIC = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_STEP = re.compile(r"\.([A-Za-z_]\w*)|\[([^\[\]]*)\]", re.ASCII)
_POSITION = re.compile(r"-?[0-9]+")
# Fields that name the entries of the arrays beside or below them.
_NAME_FIELDS = ("name", "joint_names", "names")
_EXAMPLES = "/y, /cmd_vel.linear.x, /cmd.data[2] or /joint_states.velocity[knee]"


class _Entry(str):
    """A step to the array entry with this name. Other steps are field names and positions."""


class SignalPath:
    """Reads one signal from the messages of `topic`."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.names_seen: list[str] = []
        """The entries of the last message that lacked ours."""
        topic = _TOPIC.match(text)
        if CALL.fullmatch(text):
            raise InputError(
                f"{shown(text)}: only an input may be wrapped, and in just one of "
                + ", ".join(FUNCTIONS)
            )
        if not topic:
            raise self._malformed(0)
        self.topic = topic[0]
        self._steps: list[Any] = []
        position = topic.end()
        while position < len(text):
            step = _STEP.match(text, position)
            if not step:
                raise self._malformed(position)
            self._steps.append(step[1] or self._index(step[2].strip(), position))
            position = step.end()
        if not self._steps or type(self._steps[0]) is not str:
            self._steps.insert(0, "data")

    def read(self, message: Any) -> float | None:
        """Return the number; NaN if its array is too short; None if the message is about others.

        Raise an InputError if messages of this type have no such number.
        """
        node, holders = message, [message]
        for depth, step in enumerate(self._steps):
            if type(step) is str:
                if step not in _fields(node):
                    raise self._wrong(depth, node, f"has no field {step}")
                holders.append(node)
                node = getattr(node, step)
                continue
            if not _is_array(node):
                raise self._wrong(depth, node, "is not an array")
            if type(step) is _Entry:
                names = self._names(holders, depth)
                if step not in names:
                    self.names_seen = names
                    return None
                step = names.index(step)
            if step >= len(node):
                return math.nan
            node = node[step]
        if type(node) is not float and not isinstance(node, numbers.Real | np.bool_):
            raise self._wrong(len(self._steps), node, "is not a number")
        return float(node)

    def _names(self, holders: list[Any], depth: int) -> list[str]:
        for holder in reversed(holders):
            for field in _NAME_FIELDS:
                names = getattr(holder, field, None)
                if isinstance(names, list):
                    return names
        raise InputError(
            f"{shown(self.text)}: the message has no list of names ({', '.join(_NAME_FIELDS)}) "
            f"to look {self._steps[depth]} up in; give a position, such as [0]"
        )

    def _index(self, text: str, position: int) -> int | _Entry:
        if _POSITION.fullmatch(text):
            if text.startswith("-") or len(text) > 9:
                raise self._malformed(position)
            return int(text)
        if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":
            return _Entry(text[1:-1])
        if not text:
            raise self._malformed(position)
        return _Entry(text)

    def _malformed(self, position: int) -> InputError:
        return InputError(
            f"{shown(self.text)} goes wrong at character {position + 1}: "
            f"a signal is a topic and then a field path, such as {_EXAMPLES}"
        )

    def _wrong(self, depth: int, node: Any, problem: str) -> InputError:
        steps = (f".{step}" if type(step) is str else f"[{step}]" for step in self._steps[:depth])
        if fields := fields_of(node):
            problem += "; its fields are " + ", ".join(fields)
        elif _is_array(node):
            problem += "; it is an array, so add [position] or [name]"
        return InputError(f"{shown(self.text)}: {self.topic}{''.join(steps)} {problem}")


def fields_of(node: Any) -> list[str]:
    """Return the fields of a message, without its constants. Anything else has none."""
    return [name for name in _fields(node) if name[0] != "_" and not name.isupper()]


_FIELDS_BY_TYPE: dict[type, dict[str, Any]] = {}


def _fields(node: Any) -> dict[str, Any]:
    kind = type(node)
    if kind not in _FIELDS_BY_TYPE:
        listing = getattr(kind, "get_fields_and_field_types", None)
        _FIELDS_BY_TYPE[kind] = listing() if listing else getattr(kind, "__dataclass_fields__", {})
    return _FIELDS_BY_TYPE[kind]


def _is_array(node: Any) -> bool:
    return isinstance(node, Sized) and not isinstance(node, str)
