"""Makes the message that carries a command, in which every other number is safe too."""

import re
from collections.abc import Mapping
from typing import Any

from ...settings.errors import InputError, shown
from ...signals.messages import message_class
from ...signals.paths import SignalPath

_SPEED = r"(linear|angular)\.[xyz]"
_ENTRY = r"\[(?P<key>0|[1-9]\d{0,3}|[^\]\d*][^\]]*)\]"
# The numbers that can be set in each type, and an example.
_FIELDS = {
    "geometry_msgs/msg/Twist": (_SPEED, "linear.x"),
    "geometry_msgs/msg/TwistStamped": (rf"twist\.{_SPEED}", "twist.linear.x"),
    "std_msgs/msg/Float64": ("data", "data"),
    "std_msgs/msg/Float64MultiArray": (r"(?P<array>data)\[(?P<key>0|[1-9]\d{0,3})\]", "data[0]"),
    "sensor_msgs/msg/JointState": (
        rf"(?P<array>position|velocity|effort){_ENTRY}",
        "effort[JOINT]",
    ),
}


def topic_of(signal: str) -> str:
    """Return the topic of a signal that is to be set."""
    if "(" in signal.partition("[")[0]:
        raise InputError(f"{shown(signal)} has a function, but a command is a plain field")
    return SignalPath(signal).topic


class CommandMessage:
    """Of the type `kind`. `signal` carries the command, and `others` have fixed values."""

    def __init__(self, kind: str, signal: str, others: Mapping[str, float]) -> None:
        self.kind, self._topic = kind, topic_of(signal)
        if kind not in _FIELDS:
            known = ", ".join(each.rpartition("/")[2] for each in _FIELDS)
            raise InputError(f"{self._topic} takes {kind}, but excite can send only {known}")
        self._message = message_class(kind)()
        fields = [self._field(each) for each in (signal, *others)]
        if len(set(fields)) < len(fields):
            raise InputError("--also names a number twice, or names the input")
        self._keys = self._entries(fields)
        for field, value in zip(fields[1:], others.values(), strict=True):
            self._set(field, value)
        self._own = fields[0]

    @property
    def is_position(self) -> bool:
        """Whether the command says where to go, so that no value of it means rest by itself."""
        unlabelled = self._own[0] == "data" and "position" in self._topic
        return unlabelled or self._own[0] == "position"

    def of(self, value: float, stamp: Any) -> Any:
        """Return the message. It is the same object each time."""
        self._set(self._own, value)
        if hasattr(self._message, "header"):
            self._message.header.stamp = stamp
        return self._message

    def _field(self, signal: str) -> tuple[str, str]:
        """Return the path to the number and nothing, or to its array and its key."""
        if topic_of(signal) != self._topic:
            raise InputError(f"--also {shown(signal)} is not on the input's topic, {self._topic}")
        path = re.sub(r"^(?=\[|$)", "data", signal.strip()[len(self._topic) :].lstrip("."))
        pattern, example = _FIELDS[self.kind]
        if not (found := re.fullmatch(pattern, path)):
            raise InputError(
                f"{shown(signal)} is no number of a {self.kind}, as {self._topic}.{example} is"
            )
        return (found["array"], found["key"].strip()) if "key" in found.groupdict() else (path, "")

    def _entries(self, fields: list[tuple[str, str]]) -> list[str]:
        """Give the arrays their lengths, and return the keys in order. None may be left at zero."""
        keys = list(dict.fromkeys(key for _, key in fields if key))
        if any(map(str.isdigit, keys)):
            if not all(map(str.isdigit, keys)):
                raise InputError("name the joints all by name, or all by position")
            keys = [str(index) for index in range(max(map(int, keys)) + 1)]
        elif keys:
            self._message.name = [key.strip("'\"") for key in keys]
        for array in {array for array, key in fields if key}:
            setattr(self._message, array, [0.0] * len(keys))
            if missing := [key for key in keys if (array, key) not in fields]:
                signal = f"{self._topic}.{array}[{missing[0]}]"
                raise InputError(
                    f"the message also has {signal}, and a zero there may move another joint. Say "
                    f"what each other number shall be, as with --also '{signal}' VALUE"
                )
        return keys

    def _set(self, field: tuple[str, str], value: float) -> None:
        (*parts, last), key, holder = field[0].split("."), field[1], self._message
        for part in parts:
            holder = getattr(holder, part)
        if key:
            getattr(holder, last)[self._keys.index(key)] = float(value)
        else:
            setattr(holder, last, float(value))
