"""What the numbers under `arm` in a parameter file mean, and the signals that they call for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .errors import InputError

BODY_PARAMETERS = 10
# Each joint's own parameters, in the order of `arm.parameters`.
FRICTION = ("rotor", "viscous", "dry", "offset", "by_load", "by_root", "before", "after")
# With more, the covariance would not fit into a parameter file.
MAX_JOINTS = 14
BODY_NUMBERS, _TOOL_NUMBERS = 13, 7
_PER_JOINT = ("effort_scale", "standstill", "holding", "contact_bounds", "mass_bounds")


class Body(NamedTuple):
    """A link with all that is fixed to it. Its joint moves `gear` times as far as `joint` does."""

    parent: int
    """The number of an earlier body, or -1 for the base."""
    joint: int
    slides: bool
    gear: float
    pose: tuple[float, ...]
    """x, y, z, roll, pitch and yaw in the parent's frame, where the joint is at zero."""
    axis: tuple[float, ...]

    @property
    def numbers(self) -> tuple[float, ...]:
        """As in `arm.bodies`."""
        return tuple(map(float, (*self[:4], *self.pose, *self.axis)))


class Tool(NamedTuple):
    """The frame in which the payload is given."""

    body: int
    pose: tuple[float, ...]

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "Tool":
        """Read `arm.tool`."""
        return cls(int(numbers[0]), tuple(numbers[1:]))


def bodies_of(numbers: Sequence[float]) -> list[Body]:
    """Read `arm.bodies`."""
    rows = (tuple(numbers[at : at + BODY_NUMBERS]) for at in range(0, len(numbers), BODY_NUMBERS))
    return [Body(int(e[0]), int(e[1]), bool(e[2]), e[3], e[4:10], e[10:]) for e in rows]


def slides_of(bodies: Sequence[Body]) -> set[int]:
    """Return the joints that slide."""
    return {each.joint for each in bodies if each.slides}


def angles_of(bodies: Sequence[Body]) -> list[int]:
    """Return the joints that turn."""
    return sorted({each.joint for each in bodies} - slides_of(bodies))


def key_text(name: str) -> str:
    """Return what chooses the entry with this name, between a signal's brackets."""
    plain = name == name.strip() and name[:1] not in "-0123456789'\""
    return name if plain else f"'{name}'"


def joint_signals(topic: str, field: str, joints: Sequence[str]) -> list[str]:
    """Return one field of a JointState for each joint."""
    return [f"{topic}.{field}[{key_text(name)}]" for name in joints]


def arm_inputs(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the positions, any velocities, and then the efforts of the joints that are judged."""
    topic, joints = values["output"], values["arm.joints"]
    judged = [name for name, e in zip(joints, values["arm.contact_bounds"], strict=True) if e]
    return (
        *joint_signals(topic, "position", joints),
        *joint_signals(topic, "velocity", joints if values["arm.velocities"] else ()),
        *joint_signals(topic, "effort", judged),
    )


def check_arm(values: Mapping[str, Any]) -> None:
    """Raise an InputError unless the values under `arm` fit together."""

    def demand(key: str, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"arm.{key} must {rule}; `tune --model arm` writes these settings")

    joints, numbers, columns = values["arm.joints"], values["arm.bodies"], values["arm.columns"]
    count, size = len(joints), len(columns) + len(FRICTION) * len(joints)
    demand("joints", 0 < len(set(joints)) == count <= MAX_JOINTS, f"list 1 to {MAX_JOINTS} names")
    lengths = dict.fromkeys(_PER_JOINT, count) | {"tool": _TOOL_NUMBERS, "gravity": 3}
    lengths |= {"parameters": size, "covariance": size * (size + 1) // 2}
    for key, length in lengths.items():
        found = len(values[f"arm.{key}"])
        demand(key, found == length, f"have {length} numbers, not {found}")
    demand("bodies", not len(numbers) % BODY_NUMBERS, f"have {BODY_NUMBERS} numbers for each body")
    bodies, line = bodies_of(numbers), [-1]
    for number, body in enumerate(bodies):
        demand("bodies", body.parent in line, "have each body follow its parent, depth first")
        demand("bodies", max(map(abs, body.axis)) > 0.5, "have axes of length 1")
        line = [*line[: line.index(body.parent) + 1], number]
    demand("bodies", {e.joint for e in bodies} == set(range(count)), "have a body for each joint")
    demand("tool", 0 <= values["arm.tool"][0] < len(bodies), "begin with a body's number")
    most = BODY_PARAMETERS * len(bodies)
    demand("columns", bool(columns) and max(columns) < most, f"list numbers below {most}")
    judged = [each > 0.0 for each in values["arm.contact_bounds"]]
    demand("contact_bounds", any(judged), "be above 0 for some joint")
    same = judged == [each > 0.0 for each in values["arm.mass_bounds"]]
    demand("mass_bounds", same, "be 0 for the same joints as arm.contact_bounds")
