"""Signal paths: a topic, then the fields that lead to one number in its messages.

A path is a run of fields, and after each array a key and another run. Each run is checked in the
first message of a type that reaches it, and from then on only followed.
"""

import math
import re
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from ..settings.errors import InputError, shown
from .entries import EntryNames
from .messages import fields_of, is_array, is_byte, is_number, members
from .parsing import function_hint, parse
from .quaternions import components, is_quaternion

_TOPIC = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_STEP = re.compile(r"\.([A-Za-z_]\w*)|\[([^\[\]]*)\]", re.ASCII)
_POSITION = re.compile(r"-?[0-9]+")
_MAX_DIGITS = 9
# More than any robot has joints or frames. It bounds the memory if names never repeat.
_MAX_NAMES_SEEN = 1000
_EXAMPLES = "/y, /cmd_vel.linear.x, /cmd.data[2] or /joint_states.velocity[knee]"


class SignalPath:
    """Reads a signal's source from the messages of `topic`, and a quaternion as its angle."""

    def __init__(self, text: str) -> None:
        signal = parse(text)
        self.text, self.angle = signal.source, signal.angle
        self._runs: list[list[str]] = [[]]
        self._keys: list[int | str] = []  # positions and names
        self.topic = self._split()
        self.by_name = any(isinstance(key, str) for key in self._keys)
        self.entry: Any = None
        """The first entry that the last `read` chose by name, if any."""
        self._seen: dict[str, None] = {}
        # What has been checked, for messages of this type.
        self._type: type | None = None
        self._names: list[EntryNames] = []
        self._last_run: Callable[[Any], Any] | None = None

    @property
    def names_seen(self) -> list[str]:
        """The entries of the messages that lacked ours."""
        return list(self._seen)

    def read(self, message: Any) -> float | None:
        """Return the number; NaN if its array is too short; None if the message is about others.

        Raise an InputError if messages of this type have no such number.
        """
        if type(message) is not self._type:
            self._type, self._names, self._last_run = type(message), [], None
        node = message
        if self._keys:
            holders: list[Any] = []
            self.entry = None
            for run, key in enumerate(self._keys):
                if run == len(self._names):
                    self._check_array(run, node, holders)
                for field in self._runs[run]:
                    holders.append(node)
                    node = getattr(node, field)
                position = self._find(key, run, node, holders) if isinstance(key, str) else key
                if position is None:
                    return None
                if position >= len(node):
                    return math.nan
                node = node[position]
                if self.entry is None and isinstance(key, str):
                    self.entry = node
        if self._last_run is None:
            self._last_run = self._checked_last_run(node)
        return float(self._last_run(node))

    def _find(self, name: str, run: int, array: Any, holders: list[Any]) -> int | None:
        candidates = self._names[run].candidates(array, holders)
        for names in candidates:
            if name in names:
                return names.index(name)
        if candidates:
            if len(self._seen) < _MAX_NAMES_SEEN:
                for each in candidates[0]:
                    self._seen[each] = None
        elif not self._names[run].may_come(array):
            raise InputError(
                f"{shown(self.text)}: the message has no list of names to look {name} up in, and "
                "the entries have no names of their own; give a position, such as [0]"
            )
        return None

    def _check_array(self, run: int, node: Any, holders: list[Any]) -> None:
        *passed, array = self._checked_fields(run, node)
        if not is_array(array):
            raise self._wrong(run, array, "is not an array")
        self._names.append(EntryNames(holders + passed))

    def _checked_last_run(self, node: Any) -> Callable[[Any], Any]:
        run, angle = len(self._keys), self.angle
        end = self._checked_fields(run, node)[-1]
        follow = attrgetter(".".join(self._runs[run])) if self._runs[run] else _itself
        if angle is None:
            if is_byte(end):
                return lambda node: follow(node)[0]
            if not is_number(end):
                raise self._wrong(run, end, "is not a number")
            return follow
        if not is_quaternion(end):
            raise self._wrong(run, end, "is not a quaternion: x, y, z and w, or 4 numbers, w first")
        return lambda node: angle(*components(follow(node)))

    def _checked_fields(self, run: int, node: Any) -> list[Any]:
        """Return `node`, and what each field of the run leads to."""
        nodes = [node]
        for count, field in enumerate(self._runs[run]):
            if field not in members(nodes[-1]):
                raise self._wrong(run, nodes[-1], f"has no field {field}", count)
            nodes.append(getattr(nodes[-1], field))
        return nodes

    def _split(self) -> str:
        """Fill in the runs and the keys, and return the topic."""
        text = self.text
        topic = _TOPIC.match(text)
        if not topic:
            raise self._malformed(0)
        position = topic.end()
        while position < len(text):
            step = _STEP.match(text, position)
            if not step:
                raise self._malformed(position)
            if step[1]:
                self._runs[-1].append(step[1])
            else:
                self._keys.append(self._key(step[2].strip(), position))
                self._runs.append([])
            position = step.end()
        # A topic may carry a bare quaternion. A bare number or array is in `data`.
        if not self._runs[0] and (self._keys or not self.angle):
            self._runs[0].append("data")
        return topic[0]

    def _key(self, text: str, position: int) -> int | str:
        if _POSITION.fullmatch(text):
            if text.startswith("-") or len(text) > _MAX_DIGITS:
                raise self._malformed(position)
            return int(text)
        if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":
            return text[1:-1]
        if not text:
            raise self._malformed(position)
        return text

    def _malformed(self, position: int) -> InputError:
        advice = function_hint(self.text) or (
            f"; a signal is a topic and then a field path, such as {_EXAMPLES}"
        )
        return InputError(f"{shown(self.text)} goes wrong at character {position + 1}{advice}")

    def _wrong(self, run: int, node: Any, problem: str, count: int | None = None) -> InputError:
        """Describe the node after `count` fields of a run, or at its end."""
        path = self.topic
        for fields, key in zip(self._runs[:run], self._keys, strict=False):
            path = ".".join([path, *fields]) + f"[{key}]"
        path = ".".join([path, *self._runs[run][:count]])
        if fields := fields_of(node):
            problem += "; its fields are " + ", ".join(fields)
        elif is_array(node):
            problem += "; it is an array, so add [position] or [name]"
        return InputError(f"{shown(self.text)}: {path} {problem}")


def _itself(node: Any) -> Any:
    return node
