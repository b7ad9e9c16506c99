"""An arm's geometry, and its efforts as a linear function of its bodies' inertial parameters.

    effort = Y(q, v, a) theta

Each body has ten parameters, in Pinocchio's order: the mass, the three first moments, and the
inertia xx, xy, yy, xz, yz and zz about the body's origin.
"""

import importlib
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ...core.rounding import Array
from ...settings.arm import BODY_PARAMETERS, Body, Tool
from ...settings.errors import InputError

Vector: TypeAlias = "Sequence[float] | Array"


def pinocchio() -> Any:
    """Return the module, or raise an InputError that says how to install it."""
    try:
        module = importlib.import_module("pinocchio")
    except ImportError:
        module = None
    if not hasattr(module, "computeJointTorqueRegressor"):  # PyPI's pinocchio is something else
        raise InputError(
            "an arm's model needs Pinocchio. Install it with: sudo apt install "
            f"ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-pinocchio, or else: pip install pin"
        )
    return module


def placement(pose: Sequence[float]) -> Any:
    """Return Pinocchio's form of x, y, z, roll, pitch and yaw."""
    pin = pinocchio()
    return pin.SE3(pin.rpy.rpyToMatrix(*pose[3:]), np.array(pose[:3]))


class Chain:
    """The bodies that the measured joints move. A mimic joint's body follows another's joint."""

    def __init__(self, bodies: Sequence[Body], tool: Tool, gravity: Vector) -> None:
        pin = pinocchio()
        self.bodies, self.tool, self.gravity = tuple(bodies), tool, np.array(gravity)
        self._model, self._regressor = pin.Model(), pin.computeJointTorqueRegressor
        self._model.gravity = pin.Motion(self.gravity, np.zeros(3))
        self._gears = np.zeros((1 + max(each.joint for each in bodies), len(bodies)))
        for number, body in enumerate(bodies):
            kind = (
                pin.JointModelPrismaticUnaligned if body.slides else pin.JointModelRevoluteUnaligned
            )
            axis = np.array(body.axis) / np.linalg.norm(body.axis)
            self._model.addJoint(body.parent + 1, kind(axis), placement(body.pose), str(number))
            self._gears[body.joint, number] = body.gear
        self._data = self._model.createData()
        self.to_tool = np.zeros((BODY_PARAMETERS * len(bodies), BODY_PARAMETERS))
        """Turns a payload's parameters, in the tool's frame, into a change of theta."""
        self.to_tool[BODY_PARAMETERS * tool.body :][:BODY_PARAMETERS] = _moved(placement(tool.pose))

    @property
    def joints(self) -> int:
        """The number of measured joints."""
        return len(self._gears)

    def under(self, gravity: Vector) -> "Chain":
        """Return the same arm, mounted in another way."""
        return Chain(self.bodies, self.tool, gravity)

    def regressor(self, q: Array, v: Array, a: Array) -> Array:
        """Return Y with shape (samples, joints, parameters), from shapes (samples, joints)."""
        gears, model, data = self._gears, self._model, self._data
        found = np.empty((len(q), len(self.bodies), len(self.to_tool)))
        for rows, state in zip(
            found, zip(q @ gears, v @ gears, a @ gears, strict=True), strict=True
        ):
            rows[:] = self._regressor(model, data, *state)
        return gears @ found


def _moved(frame: Any) -> Array:
    """Return what turns a body's parameters in this frame into those in the frame's parent."""
    inertia = pinocchio().Inertia

    def moved(parameters: Array) -> Array:
        return np.array(frame.act(inertia.FromDynamicParameters(parameters)).toDynamicParameters())

    # Pinocchio divides by the mass, so each column is a difference of two bodies that have one.
    basis = np.eye(BODY_PARAMETERS)
    return np.transpose([moved(basis[0] + each) - moved(basis[0]) for each in basis])
