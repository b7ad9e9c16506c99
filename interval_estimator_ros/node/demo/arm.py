"""The demo's arm, which picks up a part and later hits something."""

import itertools
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ament_index_python.packages import get_package_share_directory

from ...settings.arm import BODY_PARAMETERS
from ...tuning.arm.urdf import Urdf

PICK_SECONDS, PART_KG, COLLISION_SECONDS = 6.0, 1.5, 18.0
# The collision lasts so many seconds, with this force on the tool in newtons.
_CONTACT, _FORCE = 0.6, (-25.0, 30.0, 0.0)
# The links are this many times as heavy as the URDF says.
_HEAVIER = 1.1
_JOINTS = ["pan", "shoulder", "elbow", "wrist"]
# Each joint swings about its middle, by two sines. The rest is in newton metres.
_MIDDLE, _SWING = np.array([0.0, 0.6, 1.0, 0.4]), np.array([0.8, 0.35, 0.4, 0.6])
_FREQUENCIES = np.array([[0.7, 0.9, 1.1, 1.3], [1.7, 2.3, 1.9, 2.9]])
_DRY, _VISCOUS = np.array([2.0, 2.5, 1.5, 0.4]), np.array([2.0, 3.0, 1.5, 0.3])
_NOISE = np.array([0.2, 0.3, 0.2, 0.05])


def urdf_path() -> Path:
    """Return the installed file."""
    return Path(get_package_share_directory("interval_estimator_ros"), "config", "demo_arm.urdf")


def arm_steps(
    rng: random.Random, period: float, events: bool = True
) -> Iterator[tuple[float, dict[str, Any], list[float]]]:
    """Yield no input, the joint state's fields, and the payload's mass."""
    robot = Urdf(urdf_path().read_bytes()).reduced(dict.fromkeys(_JOINTS, 0.0), None)
    # A force on the tool acts as the weight of one kilogram there would, under such a gravity.
    chain, pushed = robot.chain, robot.chain.under(_FORCE)
    kilogram = chain.to_tool @ np.eye(BODY_PARAMETERS)[0]

    def step(time: float) -> tuple[float, dict[str, Any], list[float]]:
        waves = _SWING * np.exp(1j * _FREQUENCIES * time) / _FREQUENCIES
        q, v, a = ((waves * (1j * _FREQUENCIES) ** n).imag.sum(axis=0)[None] for n in range(3))
        q += _MIDDLE
        mass = PART_KG if events and time >= PICK_SECONDS else 0.0
        effort = chain.regressor(q, v, a) @ (_HEAVIER * robot.theta + mass * kilogram)
        effort += _DRY * np.sign(v) + _VISCOUS * v + [rng.gauss(0.0, each) for each in _NOISE]
        if events and 0.0 <= time - COLLISION_SECONDS < _CONTACT:
            effort += pushed.regressor(q, 0.0 * v, 0.0 * a) @ kilogram
        fields = {"position": q, "velocity": v, "effort": effort}
        return 0.0, {"name": _JOINTS} | {k: e[0].tolist() for k, e in fields.items()}, [mass]

    return (step(k * period) for k in itertools.count())
