"""Reads many ParameterInterval messages at once, from the bytes that ROS sends.

rclpy would make a Python object of every interval, which costs many times as much as all the rest
of the panel's work on a message. encoding.py describes the format.
"""

import struct
from collections.abc import Sequence

import numpy as np

from ...panel.history import Array, Samples
from ...settings.units import SECOND

_ENCAPSULATION = 4  # bytes, of which the second says whether the rest is little-endian
_DOUBLE = 8


class _Cursor:
    """Walks through one message, to find where its numbers are."""

    def __init__(self, message: bytes) -> None:
        self.order = "<" if message[1] & 1 else ">"
        self._body, self._at = message[_ENCAPSULATION:], 0

    def skip(self, size: int, count: int = 1) -> int:
        """Pass some numbers of this size, and return where they begin."""
        start = self._at + -self._at % size
        self._at = start + size * count
        return start

    def length(self) -> int:
        return int(struct.unpack_from(self.order + "I", self._body, self.skip(4))[0])

    def text(self) -> str:
        start = self.skip(1, self.length())
        return self._body[start : self._at - 1].decode(errors="replace")

    def interval(self) -> tuple[str, int]:
        """Pass an Interval, and return its name and the place of its lower end."""
        return self.text(), self.skip(_DOUBLE, 3)


def decoded(messages: Sequence[bytes]) -> Samples:
    """The messages must be of one publisher and one length, and so have the same names."""
    cursor = _Cursor(messages[0])
    seconds, nanoseconds = cursor.skip(4), cursor.skip(4)
    cursor.text()  # frame_id
    _status, epoch, used = cursor.skip(1), cursor.skip(4), cursor.skip(8, 2)
    parameters = [cursor.interval() for _ in range(cursor.length())]
    derived = [cursor.interval() for _ in range(cursor.length())]
    (_, prediction), output = cursor.interval(), cursor.skip(_DOUBLE)
    joined, stride = b"".join(messages), len(messages[0])

    def column(place: int, kind: str = "f8") -> Array:
        view = np.ndarray(
            len(messages), cursor.order + kind, joined, _ENCAPSULATION + place, (stride,)
        )
        return view.astype(float)

    places = [place for _, place in (*parameters, *derived)]
    lower = [*places, output, prediction]
    upper = [*(place + _DOUBLE for place in places), output, prediction + _DOUBLE]
    return Samples(
        tuple(name for name, _ in parameters),
        tuple(name for name, _ in derived),
        column(seconds, "i4") + column(nanoseconds, "u4") / SECOND,
        column(epoch, "u4"),
        column(used, "u8"),
        np.column_stack([column(place) for place in lower]),
        np.column_stack([column(place) for place in upper]),
    )
