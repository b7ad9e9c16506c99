"""Reads a URDF, and reduces it to the joints between its base and its tool."""

import os
import re
import tempfile
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...core.rounding import Array
from ...model.arm.chain import Chain, pinocchio
from ...settings.arm import BODY_PARAMETERS, MAX_JOINTS, Body, Tool
from ...settings.errors import InputError, nearest, shown

GRAVITY = 9.81
_MOVABLE = ("revolute", "continuous", "prismatic")
# A gripper is known by its joints' names, or by a fork this few joints before the chain's end.
_GRIPPER, _FINGER_JOINTS = re.compile("finger|gripper|jaw|knuckle", re.IGNORECASE), 3
_STDERR = 2
_NAMES_SHOWN = 8


class Robot(NamedTuple):
    """`theta` has the URDF's inertial parameters, for the chain's regressor."""

    chain: Chain
    joints: list[str]
    theta: Array
    tool: str
    unmeasured: list[str]
    """The joints on the way to the tool that the messages lack. They are taken to be at zero."""

    @property
    def mass(self) -> float:
        """That of the links that move."""
        return float(self.theta[::BODY_PARAMETERS].sum())


class _Joint(NamedTuple):
    """It is at `gear` times the position of `leader`, plus `offset`."""

    slides: bool
    axis: tuple[float, ...]
    leader: str
    gear: float
    offset: float

    def at(self, position: float) -> Any:
        """Return how it moves its link."""
        pin, step = pinocchio(), np.array(self.axis) * position
        return pin.SE3(np.eye(3), step) if self.slides else pin.SE3(pin.exp3(step), np.zeros(3))


class Urdf:
    """Raises an InputError for a text that is no usable URDF."""

    def __init__(self, text: str | bytes) -> None:
        try:
            root = ElementTree.fromstring(text.strip())
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            if "xacro:" in repr(text):
                raise _xacro() from None
            raise InputError(f"this is no URDF, since it is not valid XML: {error}") from None
        if any("xacro" in e.tag or "${" in "".join(e.attrib.values()) for e in root.iter()):
            raise _xacro()
        if root.tag != "robot":
            raise InputError(f"this is no URDF: it begins with <{root.tag}>, and not <robot>")
        self._model = _parsed(ElementTree.tostring(root, encoding="unicode"))
        elements = {e.attrib["name"]: e for e in root.findall("joint") if e.get("type") in _MOVABLE}
        self._joints = {name: _joint(name, elements) for name in elements}
        self._names = list(self._model.names)

    def shared_with(self, names: list[str]) -> list[str]:
        """Return those that are its joints."""
        if found := [each for each in names if each in self._joints]:
            return found
        ours, theirs = (", ".join(list(each)[:_NAMES_SHOWN]) for each in (self._joints, names))
        raise InputError(
            f"the URDF is for another robot: it has the joints {ours or '(none)'}, and the "
            f"recording has {theirs}"
        )

    def reduced(self, positions: Mapping[str, float], tool: str | None) -> Robot:
        """Lock the joints that do not carry the tool, at these positions of the measured ones."""
        pin, model = pinocchio(), self._model
        frame = self._frame(tool) if tool else self._end_of(self._last_joint(positions))
        leaders = [self._leader(each) for each in model.supports[frame.parentJoint][1:]]
        joints = [each for each in dict.fromkeys(leaders) if each in positions]
        if not 0 < len(joints) <= MAX_JOINTS:
            raise InputError(
                f"{len(joints)} of the recording's joints move {frame.name}, but 1 to {MAX_JOINTS} "
                "must; name the arm's last link with --tool"
            )
        bodies: list[Body] = []
        inertias: list[Any] = []
        carried = {0: (-1, pin.SE3.Identity())}  # each joint's body, and its frame in that body's
        for index in range(1, model.njoints):
            body, pose = carried[model.parents[index]]
            pose = pose * model.jointPlacements[index]
            joint = self._joints.get(self._names[index])
            if joint and joint.leader in joints:
                own = joints.index(joint.leader), joint.slides, joint.gear
                bodies.append(Body(body, *own, _numbers(pose * joint.at(joint.offset)), joint.axis))
                inertias.append(pin.Inertia.Zero())
                body, pose = len(bodies) - 1, pin.SE3.Identity()
            elif joint:
                pose = pose * joint.at(joint.gear * positions.get(joint.leader, 0.0) + joint.offset)
            carried[index] = body, pose
            if body >= 0:
                inertias[body] = inertias[body] + pose.act(model.inertias[index])
        if not sum(each.mass for each in inertias) > 0.0:
            raise InputError("the URDF's links have no <inertial> masses, which the model needs")
        body, pose = carried[frame.parentJoint]
        chain = Chain(bodies, Tool(body, _numbers(pose * frame.placement)), (0.0, 0.0, -GRAVITY))
        theta = np.concatenate([each.toDynamicParameters() for each in inertias])
        missing = [each for each in dict.fromkeys(leaders) if each not in joints]
        return Robot(chain, joints, theta, frame.name, missing)

    def _leader(self, index: int) -> str:
        name = self._names[index]
        return str(self._joints[name].leader if name in self._joints else name)

    def _last_joint(self, measured: Mapping[str, float]) -> int:
        """Return the end of the chain with the most measured joints, before any gripper."""
        model = self._model
        paths = (list(each)[1:] for each in model.supports)
        path = max(paths, key=lambda each: len(set(map(self._leader, each)) & measured.keys()))
        parents = list(model.parents)
        for place, index in enumerate(path[1:], 1):
            forks = parents.count(parents[index]) > 1 and len(path) - place <= _FINGER_JOINTS
            if _GRIPPER.search(self._names[index]) or (forks and place > _FINGER_JOINTS):
                return int(path[place - 1])
        # Mimic joints that go on from there belong to the arm, as a palletizer's wrist does.
        while path and (following := [e for e, p in enumerate(parents) if p == path[-1]]):
            if self._leader(following[0]) not in map(self._leader, path):
                break
            path.append(following[0])
        return int(path[-1]) if path else 0

    def _links(self) -> list[Any]:
        return [each for each in self._model.frames if each.type == pinocchio().FrameType.BODY]

    def _frame(self, link: str) -> Any:
        frames = {each.name: each for each in self._links()}
        if link not in frames:
            raise InputError(
                f"--tool {shown(link)} is no link; the nearest is {nearest(link, frames)}"
            )
        return frames[link]

    def _end_of(self, joint: int) -> Any:
        """Return the link that the most fixed joints lead to from this one."""

        def depth(frame: Any) -> int:
            before = self._model.frames[frame.parentFrame]
            return 1 + depth(before) if frame.parentFrame and before.parentJoint == joint else 0

        return max((each for each in self._links() if each.parentJoint == joint), key=depth)


def _xacro() -> InputError:
    return InputError("this is a xacro file; make a URDF of it with: xacro FILE > robot.urdf")


def _parsed(text: str) -> Any:
    """Pinocchio's parser prints its complaints, and goes on without a link's faulty inertia."""
    build = pinocchio().buildModelFromXML
    with tempfile.TemporaryFile("w+", errors="replace") as caught:
        kept = os.dup(_STDERR)
        os.dup2(caught.fileno(), _STDERR)
        try:
            model, problem = build(text), ""
        except (ValueError, RuntimeError) as error:
            model, problem = None, str(error)
        finally:
            os.dup2(kept, _STDERR)
            os.close(kept)
        caught.seek(0)
        # A fault in what is only drawn does not matter here.
        complaints = re.findall(r"Error: +(.*)", caught.read())
    if model is None or any("nertial" in each for each in complaints):
        raise InputError(f"the URDF cannot be read: {(complaints or [problem])[0].strip()}")
    return model


def _joint(name: str, elements: Mapping[str, ElementTree.Element]) -> _Joint:
    element, leader, gear, offset = elements[name], name, 1.0, 0.0
    for _ in elements:
        if (mimic := elements[leader].find("mimic")) is None or mimic.get("joint") not in elements:
            break
        leader, offset = mimic.attrib["joint"], offset + gear * float(mimic.get("offset", 0.0))
        gear *= float(mimic.get("multiplier", 1.0))
    given = element.find("axis")
    axis = np.array(("1 0 0" if given is None else given.get("xyz", "")).split(), dtype=float)
    if not axis.any():
        raise InputError(f"the URDF's joint {shown(name)} has an axis of no length")
    unit = tuple((axis / np.linalg.norm(axis)).tolist())
    return _Joint(element.get("type") == "prismatic", unit, leader, gear, offset)


def _numbers(pose: Any) -> tuple[float, ...]:
    """Return x, y, z, roll, pitch and yaw, without the dust of rounding."""
    numbers = np.r_[pose.translation, pinocchio().rpy.matrixToRpy(pose.rotation)]
    return tuple((numbers.round(9) + 0.0).tolist())
