"""Makes the message that carries a command, in which every other number is safe too."""

import re
from collections.abc import Mapping
from typing import Any

from ...settings.errors import InputError, shown
from ...settings.units import SECOND
from ...signals.messages import message_class
from ...signals.paths import SignalPath

_SPEED = r"(linear|angular)\.[xyz]"
_ENTRY = r"\[(?P<key>0|[1-9]\d{0,3}|[^\]\d*][^\]]*)\]"
_DRIVES = re.compile(r"vel|speed|effort|torque|force|current|volt|duty|throttle|thrust")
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


class Mistyped(InputError):
    """A speed is named as in a twist with a stamp, and the topic has none, or the reverse."""

    def __init__(self, kind: str, wrong: str, right: str) -> None:
        super().__init__(f"the topic takes {kind}, so {shown(wrong)} must be {shown(right)}")
        self._prefixes = [re.sub(_SPEED, "", each.strip()) for each in (wrong, right)]

    def corrected(self, word: str) -> str:
        """Return a word of the command line, with any speed of that twist named as it must be."""
        wrong, right = self._prefixes
        return re.sub(rf"(^|=){re.escape(wrong)}(?={_SPEED}$)", rf"\g<1>{right}", word)


def topic_of(signal: str) -> str:
    """Return the topic of a signal that is to be set."""
    if "(" in signal.partition("[")[0]:
        raise InputError(f"{shown(signal)} has a function, but a command is a plain field")
    return SignalPath(signal).topic


class CommandMessage:
    """Of the type `kind`. `signal` carries the command, and `others` have fixed values.

    At rest they have those of `rests`, or else 0 if they are known to drive the machine.
    """

    def __init__(
        self, kind: str, signal: str, others: Mapping[str, float], rests: Mapping[str, float]
    ) -> None:
        self.kind, self._topic = kind, topic_of(signal)
        if kind not in _FIELDS:
            known = ", ".join(each.rpartition("/")[2] for each in _FIELDS)
            raise InputError(
                f"{self._topic} takes {kind}, but excite can send only {known}. Switch to a "
                "forward_command_controller for this run, or record the robot's own moves for tune"
            )
        self._message = message_class(kind)()
        self._own, *self._others = fields = [self._field(each) for each in (signal, *others)]
        if len(set(fields)) < len(fields):
            raise InputError("--also names a number twice, or names the input")
        self._keys, self._values = self._entries(fields), dict(others)
        given = {self._field(name): value for name, value in rests.items()}
        if len(given) < len(rests) or given.keys() - set(self._others):
            raise InputError("--also-rest names a number twice, or one that --also does not name")
        self.rests, self.kept = dict(others), list[str]()
        """The others in the rest message, and those that stay on in it and are of unknown kind."""
        for name, field in zip(others, self._others, strict=True):
            if field in given or field[0] not in ("data", "position"):
                self.rests[name] = given.get(field, 0.0)
            elif field[0] == "data" and others[name] and not self.is_position:
                self.kept.append(name)
        self.rests_differ, self.is_stamped = self.rests != others, hasattr(self._message, "header")

    @property
    def is_position(self) -> bool:
        """Whether the command says where to go, so that no value of it means rest by itself."""
        unlabelled = self._own[0] == "data" and "position" in self._topic
        return unlabelled or self._own[0] == "position"

    @property
    def may_be_position(self) -> bool:
        """Whether neither its type nor its topic says otherwise."""
        return self.is_position or (self._own[0] == "data" and not _DRIVES.search(self._topic))

    def of(self, value: float, stamp: int, resting: bool = False) -> Any:
        """Return the message, stamped in nanoseconds. It is the same object each time."""
        others = (self.rests if resting else self._values).values()
        for field, each in zip((self._own, *self._others), (value, *others), strict=True):
            self._set(field, each)
        if self.is_stamped:
            header = self._message.header
            header.stamp.sec, header.stamp.nanosec = divmod(stamp, SECOND)
        return self._message

    def _field(self, signal: str) -> tuple[str, str]:
        """Return the path to the number and nothing, or to its array and its key."""
        if topic_of(signal) != self._topic:
            raise InputError(f"--also {shown(signal)} is not on the input's topic, {self._topic}")
        path = re.sub(r"^(?=\[|$)", "data", signal.strip()[len(self._topic) :].lstrip("."))
        pattern, example = _FIELDS[self.kind]
        if not (found := re.fullmatch(pattern, path)):
            other = path.removeprefix("twist.") if "twist." in path else f"twist.{path}"
            if re.fullmatch(pattern, other):
                raise Mistyped(self.kind, signal, f"{self._topic}.{other}")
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
