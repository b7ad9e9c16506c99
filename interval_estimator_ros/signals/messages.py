"""What a message holds: its fields and its stamp.

Messages may be rclpy's or those of the `rosbags` library. What is found out about one message is
kept for its type, since looking costs far more than reading.
"""

import importlib
import numbers
import re
from collections.abc import Callable, Sized
from operator import attrgetter
from typing import Any

import numpy as np

from ..settings.errors import InputError
from ..settings.units import MICROSECOND, SECOND

_TYPE = re.compile(r"(\w+)/(msg|srv|action)/(\w+)", re.ASCII)
_TIME_FIELDS = ("header.stamp", "stamp", "timestamp")

_FIELDS: dict[type, list[str]] = {}
_STAMP_READERS: dict[type, Callable[[Any], int]] = {}


def message_class(kind: str) -> Any:
    """Return ROS's class for a type such as "std_msgs/msg/Float64"."""
    match = _TYPE.fullmatch(kind)  # the name may come from a file, and must lead to nothing else
    try:
        if match:
            return getattr(importlib.import_module(f"{match[1]}.{match[2]}"), match[3])
    except (ImportError, AttributeError):
        pass
    raise InputError("the message type is not installed; source the workspace that has it")


def fields_of(node: Any) -> list[str]:
    """Return the fields of a message, without its constants. Anything else has none."""
    kind = type(node)
    if kind not in _FIELDS:
        _FIELDS[kind] = [name for name in members(node) if name[0] != "_" and not name.isupper()]
    return _FIELDS[kind]


def members(node: Any) -> list[str]:
    """Return all that a path may name. In ROS 1, a field may be in capitals as a constant is."""
    listing = getattr(node, "get_fields_and_field_types", None)
    return list(listing() if listing else getattr(node, "__dataclass_fields__", ()))


def is_number(node: Any) -> bool:
    """Return whether this is one number. True and false count as 1 and 0."""
    return isinstance(node, numbers.Real | np.bool_)


def is_byte(node: Any) -> bool:
    """Return whether this is a field of type byte, as rclpy gives it."""
    return isinstance(node, bytes) and len(node) == 1


def is_array(node: Any) -> bool:
    """Return whether this is an array, of numbers or of anything else."""
    return isinstance(node, Sized) and not isinstance(node, str)


def stamp_of(node: Any) -> int:
    """Return the time that a message or an entry states, in nanoseconds, or 0 if it has none."""
    try:
        read = _STAMP_READERS[type(node)]
    except KeyError:
        read = _STAMP_READERS[type(node)] = _stamp_reader(node)
    return read(node)


def _stamp_reader(node: Any) -> Callable[[Any], int]:
    for field in _TIME_FIELDS:
        try:
            attrgetter(f"{field}.sec", f"{field}.nanosec")(node)
        except AttributeError:
            continue
        return _time_reader(attrgetter(field))
    # A plain number has no unit of its own, so it counts only where the unit is known.
    package = getattr(node, "__msgtype__", type(node).__module__)
    if "px4" in package and is_number(getattr(node, "timestamp", None)):
        return lambda message: int(message.timestamp) * MICROSECOND
    return lambda _: 0


def _time_reader(time_of: Callable[[Any], Any]) -> Callable[[Any], int]:
    def read(message: Any) -> int:
        time = time_of(message)
        return time.sec * SECOND + time.nanosec  # type: ignore[no-any-return]

    return read
