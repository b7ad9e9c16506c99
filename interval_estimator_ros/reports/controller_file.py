"""Writes gains as a parameter file for ros2_controllers, with keys that Humble and Jazzy share."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.interval import rounded
from .design_text import EVIDENCE, Designed
from .yaml_text import comment, spelled

PID, TRAJECTORY = "pid_controller", "joint_trajectory_controller"
_NAMED = re.compile(r"\[['\"]?([^\]'\"]*[^\]'\"\d][^\]'\"]*)['\"]?\]")
_DIGITS = 4
_NOTES = {
    PID: "The feedforward gain acts only once it is switched on: by the service "
    "~/set_feedforward_control on Humble, and by enable_feedforward on Jazzy.",
    TRAJECTORY: "These gains act only with a velocity or an effort command interface.",
}


def joint_of(output: str) -> str | None:
    """Return the name by which a signal chooses its joint, if it has one."""
    found = _NAMED.search(output)
    return found[1] if found else None


def controller_file(joints: Mapping[str, Designed], controller: str, source: str) -> str:
    """Return the YAML text. `source` names the recording."""
    rates = " and ".join(dict.fromkeys(f"{1 / e.design.period:.4g}" for e in joints.values()))
    texts = (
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
    design, proposal = designed.design, designed.proposal
    clamp = float(rounded(proposal.largest_command, _DIGITS))
    gain = proposal.derived[0].estimate
    feedforward = float(rounded(1 / gain, _DIGITS)) if gain and math.isfinite(gain) else 0.0
    values: dict[str, Any] = dict(zip("pid", np.array(design[:3]).tolist(), strict=True))
    if controller == TRAJECTORY:
        return values | {"i_clamp": clamp, "ff_velocity_scale": feedforward}
    values |= {"i_clamp_max": clamp, "i_clamp_min": -clamp, "antiwindup": True}
    # A position's setpoint needs no command once it is reached.
    return values | {"feedforward_gain": 0.0 if designed.position else feedforward}
