"""The angles of a quaternion, as tf2's `getRPY` gives them (REP 103).

The body is turned by roll about x, then by pitch about y, and last by yaw about z, all fixed axes.
A quaternion of any length will do. One of no length, as from a sensor that gives no orientation,
has no angles.
"""

import math
from typing import Any

from .messages import fields_of, is_array, is_number

COMPONENTS = ("w", "x", "y", "z")


def is_quaternion(node: Any) -> bool:
    """Return whether this part of a message has the four fields, or may be the four numbers."""
    if is_array(node):
        return len(node) in (0, len(COMPONENTS)) and all(map(is_number, node))
    return all(name in fields_of(node) and is_number(getattr(node, name)) for name in COMPONENTS)


def components(node: Any) -> list[float]:
    """Return w, x, y and z. An array has them in that order, as in PX4's messages."""
    if fields_of(node):
        return [node.w, node.x, node.y, node.z]
    return list(map(float, node)) if len(node) == len(COMPONENTS) else [math.nan] * len(COMPONENTS)


def yaw(w: float, x: float, y: float, z: float) -> float:
    """Return the angle about z, from -pi to pi."""
    w, x, y, z = _unit(w, x, y, z)
    return math.atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


def pitch(w: float, x: float, y: float, z: float) -> float:
    """Return the angle about y, from -pi/2 to pi/2."""
    w, x, y, z = _unit(w, x, y, z)
    # The usual arcsine loses half of its digits near the ends.
    cosine = math.hypot(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return math.atan2(2.0 * (w * y - x * z), cosine)


def roll(w: float, x: float, y: float, z: float) -> float:
    """Return the angle about x, from -pi to pi."""
    return yaw(w, z, y, x)


ANGLES = {"yaw": yaw, "pitch": pitch, "roll": roll}


def _unit(w: float, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    length = math.hypot(w, x, y, z) or math.nan
    return w / length, x / length, y / length, z / length
