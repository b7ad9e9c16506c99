"""Reads a few numbers from a message's bytes, without decoding the rest.

Most messages of a topic have the same shape: the same strings and the same lengths of arrays. Then
each number has the same place. To find the places, a twin of the message is built in which every
number is its own byte offset. Reading the signals from the twin gives their offsets, whatever rules
chose them. Later messages need only have the same bytes in their strings and lengths.
"""

import math
import struct
from bisect import bisect_right
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...settings.units import MICROSECOND, SECOND
from ..recording import Values
from .fields import ANY_LENGTH, Field, Types

Content = tuple[Values, int]
Shortcut = Callable[[bytes], Content | None]
"""Returns a message's signals and its stamp, or None if it has another shape."""

_CODES = {
    "bool": "?", "byte": "b", "char": "B", "float32": "f", "float64": "d",
    "int8": "b", "int16": "h", "int32": "i", "int64": "q",
    "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q",
}  # fmt: skip
# What does not stand in a message is put after its unpacked numbers, and found from the end.
_CONSTANTS = (None, math.nan, 0)
_NONE, _NAN, _ZERO = -3, -2, -1
_CDR_LITTLE_ENDIAN, _CDR_HEADER = b"\0\1", 4
_MOST_PADDING = 64  # bytes after a CDR message; ROS adds some for each empty array


def shortcut(
    types: Types, name: str, ros1: bool, data: bytes, read: Callable[[Any], Content]
) -> Shortcut | None:
    """Return a stand-in for decoding and `read`, for messages that are shaped like `data`.

    `read` must return numbers as they stand in the message. `data` must be a sound message.
    """
    if not (ros1 or data.startswith(_CDR_LITTLE_ENDIAN)):
        return None
    walk = _Walk(types, ros1, data)
    try:
        twin = walk.message(name)
    except (KeyError, struct.error, UnicodeError, InputError):  # a rare type, such as wstring
        return None
    if not 0 <= len(data) - walk.offset <= _MOST_PADDING:
        return None
    return _unpacker(walk, data, *read(twin))


def _unpacker(walk: "_Walk", data: bytes, places: Values, stamp: int) -> Shortcut:
    """`places` and `stamp` were read from the twin, whose offsets count from 1: 0 is no stamp."""
    seconds, rest = divmod(stamp, SECOND)
    unit = 1 if seconds else MICROSECOND  # that of a stamp which is one number
    wanted = [int(each) - 1 for each in (*places, seconds, rest // unit) if each and each == each]
    fields = sorted((walk.shape | {each: walk.code_at(each) for each in wanted}).items())
    layout, end = "<", 0
    for offset, code in fields:
        layout += f"{offset - end}x{code}"
        end = offset + struct.calcsize("<" + code)
    unpack = struct.Struct(layout).unpack_from
    index = {offset + 1: position for position, (offset, _) in enumerate(fields)} | {0: _ZERO}
    shape_of = itemgetter(_ZERO, *(index[offset + 1] for offset in walk.shape))
    shape = shape_of(unpack(data) + _CONSTANTS)
    positions = [_NONE if p is None else _NAN if math.isnan(p) else index[int(p)] for p in places]
    whole, part = index[seconds], index[rest // unit]
    first = positions[0]
    single = len(positions) == 1 and first != _NONE  # the usual case, which needs no loop

    def quick(data: bytes) -> Content | None:
        found = unpack(data) + _CONSTANTS
        time = found[whole] * SECOND + found[part] * unit
        # Where a stamp is zero, another may count in its place.
        if shape_of(found) != shape or (not time and stamp and walk.stamps > 1):
            return None
        if single:
            return (float(found[first]),), time
        return [None if each == _NONE else float(found[each]) for each in positions], time

    return quick


class _Walk:
    """Goes through one message by its definition, in CDR or in ROS 1's form."""

    def __init__(self, types: Types, ros1: bool, data: bytes) -> None:
        self._types, self._ros1, self._data = types, ros1, data
        self.offset = 0 if ros1 else _CDR_HEADER
        self.shape: dict[int, str] = {} if ros1 else {0: "2s"}
        """The offset and the struct code of each string and each length."""
        self.stamps = 0
        """How many times the message holds."""
        self._starts: list[int] = []
        self._codes: list[str] = []

    def message(self, name: str) -> Any:
        """Return the twin of the message that begins here."""
        self.stamps += name == "builtin_interfaces/msg/Time"
        fields = self._types.fields(name)
        return self._types.twin(name, [self._field(each) for each in fields])

    def code_at(self, offset: int) -> str:
        """Return the struct code of the number at an offset."""
        return self._codes[bisect_right(self._starts, offset) - 1]

    def _field(self, field: Field) -> Any:
        kind, count = field
        if count is not None:
            count = self._length() if count == ANY_LENGTH else count
            if kind in _CODES:
                return self._numbers(kind, count)
            return [self._field(Field(kind)) for _ in range(count)]
        if "/" in kind:
            return self.message(kind)
        return self._string() if kind == "string" else int(self._numbers(kind, 1)[0])

    def _numbers(self, kind: str, count: int) -> Any:
        size = struct.calcsize("<" + _CODES[kind])
        if count and not self._ros1:
            self.offset += (_CDR_HEADER - self.offset) % size
        start = self.offset
        self._starts.append(start)
        self._codes.append(_CODES[kind])
        self.offset += count * size
        if self.offset > len(self._data):
            raise struct.error("the message is shorter than its definition")
        return np.arange(start, self.offset, size) + 1

    def _length(self) -> int:
        offset = int(self._numbers("uint32", 1)[0]) - 1
        self.shape[offset] = "I"
        return int(struct.unpack_from("<I", self._data, offset)[0])

    def _string(self) -> str:
        length = self._length()
        if length:
            self.shape[self.offset] = f"{length}s"
        self.offset += length
        return self._data[self.offset - length : self.offset - (not self._ros1)].decode()
