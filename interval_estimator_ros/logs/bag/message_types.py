"""Finds the definition of one message type. Each type is looked up alone, when it is needed."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...settings.errors import InputError
from ..damage import detail

PARAMETER_INTERVAL = "interval_estimator_ros/msg/ParameterInterval"
# A pip install has no msg folder. A test keeps these equal to it.
OWN_DEFINITIONS = {
    "interval_estimator_ros/msg/Interval": """
        string name
        float64 lower
        float64 upper
        float64 estimate
    """,
    PARAMETER_INTERVAL: """
        uint8 STATUS_WAITING=0
        uint8 STATUS_OK=1
        uint8 STATUS_REJECTED=2
        uint8 STATUS_RESTARTED=3
        std_msgs/Header header
        uint8 status
        uint32 epoch
        uint64 samples
        uint64 rejected
        Interval[] parameters
        Interval[] derived
        Interval prediction
        float64 output
    """,
}
_TYPE_NAME = re.compile(r"\w+/\w+/\w+", re.ASCII)
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)
_INCLUDE = re.compile(r"^\s*#include.*", re.MULTILINE)


def type_store(name: str, embedded: str, ros1: bool) -> Any:
    """Return a store of `rosbags` that can decode this type, given the bag's definition if any."""
    from rosbags.typesys import Stores, TypesysError, get_typestore

    store = get_typestore(Stores.EMPTY)
    try:
        types = _with_parts(name, _parsed(name, embedded) if embedded.strip() else {})
        store.register(types if ros1 else {key: _unsigned(each) for key, each in types.items()})
    except (TypesysError, SyntaxError, UnicodeError) as error:
        raise InputError(f"the definition of {name} cannot be read ({detail(error)})") from None
    return store


def _parsed(name: str, text: str) -> dict[str, Any]:
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    if not (_IDL_HEADING.match(text) or re.search(r"^\s*module \w+\s*\{", text, re.MULTILINE)):
        return get_types_from_msg(text, name)
    types: dict[str, Any] = {}
    for part in filter(str.strip, _IDL_HEADING.split(_INCLUDE.sub("", text))):
        types.update(get_types_from_idl(part))
    return types


def _with_parts(name: str, known: dict[str, Any]) -> dict[str, Any]:
    """Return the definitions of a type and of all the types inside it."""
    types: dict[str, Any] = {}
    wanted = [name]
    while wanted:
        part = wanted.pop()
        if part not in types:
            types[part] = known.get(part) or _looked_up(part)
            wanted.extend(_parts(types[part]))
    return types


def _unsigned(definition: Any) -> Any:
    """A byte has a sign only in ROS 1, but `rosbags` always gives it one."""
    if definition == ("byte", 0):
        return "uint8", 0
    is_nested = type(definition) in (list, tuple)
    return type(definition)(map(_unsigned, definition)) if is_nested else definition


def _parts(definition: Any) -> Iterator[str]:
    from rosbags.interfaces import Nodetype

    for _, (kind, inner) in definition[1]:
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            kind, inner = inner[0]
        if kind == Nodetype.NAME:
            yield inner


def _looked_up(name: str) -> Any:
    from rosbags.typesys import Stores, get_typestore

    if name in OWN_DEFINITIONS:
        return _parsed(name, OWN_DEFINITIONS[name])[name]
    # Recorders have embedded the definitions since Iron, so a bag without them is older.
    definition = get_typestore(Stores.ROS2_HUMBLE).fielddefs.get(name) or _installed(name)
    definition = definition or get_typestore(Stores.LATEST).fielddefs.get(name)
    if not definition:
        raise InputError(
            f"the bag has no definition of {name}, and AMENT_PREFIX_PATH leads to none; "
            f"source the workspace that has the package {name.partition('/')[0]}"
        )
    return definition


def _installed(name: str) -> Any:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for prefix in prefixes if _TYPE_NAME.fullmatch(name) else ():
        for suffix in (".msg", ".idl"):
            path = Path(prefix, "share", name + suffix)
            if path.is_file():
                return _parsed(name, path.read_text("utf-8", "replace")).get(name)
    return None
