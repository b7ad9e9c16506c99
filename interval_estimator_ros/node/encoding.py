"""Writes a ParameterInterval as the bytes that ROS sends, in the format called CDR.

Filling in a Python message and having rclpy convert it costs more than the estimation. This is
safe because msg/ never changes. In CDR a number is aligned to its size, and a string or an array
begins with its length. The names are fixed, so only the numbers are written for each message.
"""

import math
import struct
from collections.abc import Sequence

from ..model.interval import Interval
from ..pipeline.channel import Report
from ..settings.units import SECOND

# Says that the rest is little-endian. Alignment is counted from its end.
_ENCAPSULATION = b"\x00\x01\x00\x00"
# The stamp, an empty frame_id (its length, 1, and a zero byte), status, epoch, samples, rejected.
_HEAD = struct.Struct("<iIIxB2xI4xQQ")
_LENGTH = struct.Struct("<I")
_ENDS = struct.Struct("<3d")  # lower, upper, estimate
_OUTPUT = struct.Struct("<d")


class Encoder:
    """Encodes the messages of one estimator."""

    def __init__(self, parameters: Sequence[str], quantities: Sequence[str]) -> None:
        self._body = bytearray(_HEAD.size)
        self._places: list[int] = []
        for names in (parameters, quantities):
            self._body += _LENGTH.pack(len(names))
            self._places += map(self._add_interval, names)
        self._prediction = self._add_interval("output")

    def encode(self, report: Report, intervals: Sequence[Interval]) -> bytes:
        """Return the message for a report, with the parameters' and then the derived intervals.

        Switching `average` on or off adds or removes the last quantities, but the message keeps
        its length: new ones are left out, and those that are gone are unbounded.
        """
        body, result = self._body, report.result
        counts = (result.status, result.epoch, result.samples, result.rejected)
        _HEAD.pack_into(body, 0, *divmod(report.time, SECOND), 1, *counts)
        for place, (_, lower, upper, estimate) in zip(self._places, intervals, strict=False):
            _ENDS.pack_into(body, place, lower, upper, estimate)
        for place in self._places[len(intervals) :]:
            _ENDS.pack_into(body, place, -math.inf, math.inf, 0.0)
        _ENDS.pack_into(body, self._prediction, *result.prediction)
        return _ENCAPSULATION + body + _OUTPUT.pack(report.output)

    def _add_interval(self, name: str) -> int:
        """Append an Interval, and return where its numbers begin."""
        text = name.encode() + b"\0"
        self._body += _LENGTH.pack(len(text)) + text
        self._body += bytes(-len(self._body) % _OUTPUT.size + _ENDS.size)
        return len(self._body) - _ENDS.size
