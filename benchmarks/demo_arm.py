"""Writes config/demo_arm.yaml, by `tune` on a minute of the demo's arm without its events."""

import checkout  # isort: skip

import random
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

from interval_estimator_ros.node.demo.arm import arm_steps, urdf_path
from support.arms import States
from support.commands import command

RATE, SECONDS = 20, 60

if __name__ == "__main__":
    steps = [e[1] for e in islice(arm_steps(random.Random(1), 1 / RATE, False), RATE * SECONDS)]
    fields = (np.array([e[name] for e in steps]) for name in ("position", "velocity", "effort"))
    states = States(steps[0]["name"], np.arange(len(steps)) / RATE, *fields, None)
    file = checkout.ROOT / "config" / "demo_arm.yaml"
    with tempfile.TemporaryDirectory() as folder:
        bag = states.write(Path(folder, "demo_arm"))
        words = ["--model=arm", "--urdf", urdf_path(), "--payload", 0, 2, "--write", file]
        print(*command("tune", bag, *words)[1:])
    file.write_text(file.read_text().replace('"/joint_states"', "demo_plant/output"))
