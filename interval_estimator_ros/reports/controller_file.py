"""Writes gains as a parameter file for ros2_controllers, with the keys of Humble to Lyrical."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.interval import rounded
from .design_text import EVIDENCE, Designed
from .quantities import is_known
from .yaml_text import comment, spelled

PID, TRAJECTORY = "pid_controller", "joint_trajectory_controller"
_DIGITS = 4
_NOTES = {
    PID: "The feedforward is 0, since the overshoot was worked out without one, and from Kilted it "
    "is always on.",
    TRAJECTORY: "These gains act only with a velocity or an effort command interface. Each "
    "distribution reads its own of the keys for the clamp, and ignores the others.",
}


def controller_file(joints: Mapping[str, Designed], controller: str, source: str) -> str:
    """Return the YAML text. `source` names the recording."""
    rates = " and ".join(dict.fromkeys(f"{1 / e.design.period:.4g}" for e in joints.values()))
    texts = (
        *dict.fromkeys(text for each in joints.values() for text in each.caveats),
        f"Gains by 'interval-estimator design' from {source}. {EVIDENCE}",
        f"They are for an update rate of {rates} Hz. Load this file after the controller's own, "
        "and change the key below if that has another name or a namespace. "
        "The integral is clamped to the largest command in the recording, since Humble's default "
        "of 0 would switch it off.",
        _NOTES[controller],
    )
    lines = [line for text in texts for line in (*comment(text, 0), "#")][:-1]
    lines += [f"{controller}:", "  ros__parameters:", "    gains:"]
    for joint, designed in joints.items():
        lines.append(f"      {spelled(joint)}:")
        lines += [f"        {k}: {spelled(v)}" for k, v in _gains(designed, controller).items()]
    return "\n".join(lines) + "\n"


def _gains(designed: Designed, controller: str) -> dict[str, Any]:
    clamp = float(rounded(max(each.largest_command for each in designed.proposals), _DIGITS))
    values: dict[str, Any] = dict(zip("pid", np.array(designed.design[:3]).tolist(), strict=True))
    values |= {"i_clamp_max": clamp, "i_clamp_min": -clamp}
    if controller == PID:
        return values | {"antiwindup": True, "feedforward_gain": 0.0}
    # The feedforward for the strongest response is too much for none.
    fits = [each["kv"] for each in designed.constants]
    kv = min((each.estimate for each in fits), key=abs) if all(map(is_known, fits)) else 0.0
    scale = float(rounded(kv, _DIGITS))
    return values | {"i_clamp": clamp, "ff_velocity_scale": scale}
