"""Draws docs/images/panel.png: four wheels, of which one has a load and then weakens."""

import checkout

# isort: split
import contextlib
import tempfile
from pathlib import Path

from support.motors import SETTINGS, at_work
from support.panel import Panel, Robot, joint_sections
from support.ros import Rig
from support.streams import flattened

SECONDS = 29
CHOSEN = "/rear_left"


def main():
    wheels = ("front_left", "front_right", "rear_right")
    runs = {wheel: at_work(SECONDS, seed=seed) for seed, wheel in enumerate(wheels)}
    runs[CHOSEN[1:]] = at_work(SECONDS, load=(6, 12), weak=(18, SECONDS))
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Rig(Path(folder))) as rig,
        contextlib.closing(Panel(rig)) as panel,
    ):
        config = rig.config({}, **joint_sections(flattened(SETTINGS), runs))
        rig.program("estimator", "--config", config)
        panel.monitor.resize(1000, 900)
        panel.choose(CHOSEN)
        robot = Robot(rig, panel, runs)
        robot.rest_until(lambda: "kv" in panel.strips.quantities, "the first intervals")
        robot.play(SECONDS)
        panel.wait_for_row(CHOSEN, "✖ fault")
        for wheel in wheels:
            panel.wait_for_row(f"/{wheel}", "✔ ok", "Estimating")
        panel.monitor.grab().save(str(checkout.ROOT / "docs" / "images" / "panel.png"))


if __name__ == "__main__":
    main()
