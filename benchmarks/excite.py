"""Measures `excite`.

python benchmarks/excite.py accuracy            over DDS and in real time, and then `tune`
python benchmarks/excite.py travel [--runs N]   slides in simulated time
"""

import checkout  # isort: skip  # noqa: F401

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np

from support.slides import drawn_slide
from support.tuning import Tuned, derived, doubt
from trials import count, head, median, row, trials

GAIN, VOLTS = 2.0, 6.0
# Runs go side by side, but a motor that is quicker than this is upset by a busy computer.
QUICK = 0.1
# The time constant, the friction in volts, and whether a command acts between two samples.
MOTORS = [(lag, 0.0, False) for lag in (0.03, 0.3, 3.0)] + [(0.3, 0.6, False)]
MOTORS += [(0.03, 0.0, True), (0.3, 0.6, True)]


def accuracy(_):
    head("Time constant", "A command acts", "Gain", "Time constant", "ks", "True values inside")
    for motor in MOTORS:
        if motor[0] < QUICK:
            side_by_side([motor])
    side_by_side([each for each in MOTORS if each[0] >= QUICK])


def side_by_side(motors):
    from support.ros import Rig

    with tempfile.TemporaryDirectory() as name, contextlib.closing(Rig(Path(name))) as rig:
        runs = []
        for number, (lag, friction, at_once) in enumerate(motors):
            values = (f"time_constant:={lag}", f"friction:={friction}", f"gain:={GAIN}")
            values += (f"at_once:={str(at_once).lower()}",)
            words = [word for each in values for word in ("-p", each)]
            rig.program("demo_motor", "--ros-args", "-r", f"__node:=m{number}", *words)
            u, y = f"/m{number}/command.data", f"/m{number}/state.velocity[motor]"
            seconds, bag = max(40 * lag, 60), rig.folder / f"bag{number}"
            options = "--low", -VOLTS, "--high", VOLTS, "--duration", seconds, "--record", bag
            process = rig.program("excite", "--input", u, "--output", y, *options, "--yes")
            runs.append((process, bag, u, y))
        for process, *_ in runs:
            assert not process.wait(200), process.output
        for (lag, friction, at_once), (_, bag, u, y) in zip(motors, runs, strict=True):
            found = derived(Tuned(rig.folder, bag, y, u).result())
            truth = {"gain": GAIN, "time_constant": lag} | ({"ks": friction} if friction else {})
            widths = [
                median(doubt(found[e])) if e in truth else ""
                for e in ("gain", "time_constant", "ks")
            ]
            inside = count([found[key][0] <= true <= found[key][1] for key, true in truth.items()])
            row(f"{lag:g} s", "at once" if at_once else "at a sample", *widths, inside)


def slide_trial(_, rng):
    _, commands, _, places = drawn_slide(rng).excited(rng)
    return np.abs(places).max(), np.abs(commands).max()


def travel(options):
    places, commands = trials(options, 0, slide_trial)
    head(
        "Reached an end", "Furthest from the middle", "Its median", "Median of the largest command"
    )
    row(
        count(places >= 1),
        *(f"{e:.0%}" for e in (places.max(), np.median(places), np.median(commands))),
    )


def main():
    parts = {each.__name__: each for each in (accuracy, travel)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
