"""Measures `excite`.

python benchmarks/excite.py accuracy            over DDS and in real time, and then `tune`
python benchmarks/excite.py travel [--runs N]   healthy slides and servos, in simulated time
python benchmarks/excite.py stops [--runs N]    machines that go wrong, likewise
"""

import checkout  # isort: skip  # noqa: F401

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np

from support.stand_ins import drawn_motor, drawn_servo, drawn_slide
from support.tuning import Tuned, derived, uncertainty
from trials import count, head, median, row, trials

GAIN, VOLTS = 2.0, 6.0
SECONDS = 40.0  # of a simulated run
PROMPT = 0.4  # seconds of lag and delay, below which a machine counts as quick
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
                median(uncertainty(found[e])) if e in truth else ""
                for e in ("gain", "time_constant", "ks")
            ]
            inside = count([found[key][0] <= true <= found[key][1] for key, true in truth.items()])
            row(f"{lag:g} s", "at once" if at_once else "at a sample", *widths, inside)


def healthy_trial(_, rng, drawn):
    run = drawn(rng).run(rng, SECONDS)
    return run.furthest, bool(run.reason), np.abs(run.commands).max()


def travel(options):
    head("Machines", "Reached an end", "Furthest", "Stopped", "Median of the largest command")
    places, stopped, commands = trials(options, 0, healthy_trial, drawn_slide)
    shares = f"{places.max():.0%}", count(stopped), f"{np.median(commands):.0%}"
    row("Slides", count(places >= 1), *shares)
    options.runs //= 4
    for case, (name, drawn) in enumerate({"Servos": drawn_servo, "Motors": drawn_motor}.items(), 1):
        row(name, "", "", count(trials(options, case, healthy_trial, drawn)[1]), "")


def deaf(rng):
    trial = (drawn_motor if rng.random() < 2 / 3 else drawn_servo)(rng)
    return trial._replace(deaf=rng.uniform(3, 20), timeout=rng.choice([0.5, np.inf]))


def unstable(rng):
    trial = drawn_motor(rng)
    machine = trial.machine._replace(lag=-rng.uniform(0.1, 1), friction=0.0, gravity=0.0)
    return trial._replace(machine=machine, sees_speed=True)


def stuck(rng):
    return drawn_slide(rng)._replace(sticks=rng.uniform(8, 15))


def faulty_trial(_, rng, drawn):
    trial = drawn(rng)
    run, since = trial.run(rng, SECONDS), min(trial.deaf, trial.sticks)
    late = run.ended - (since if since < np.inf else 0.0) if run.reason else np.inf
    return late, abs(trial.machine.lag) + trial.machine.delay, run.furthest * trial.ends


def stops(options):
    head("Fault", "Stopped", "Median", "Within 5 s", "Of the quick ones", "Reached an end")
    for case, drawn in enumerate((deaf, unstable, stuck)):
        late, pace, places = trials(options, case, faulty_trial, drawn)
        prompt = count(late <= 5), count(late[pace < PROMPT] <= 5)
        ends = count(places >= 1) * (drawn is stuck)
        row(drawn.__name__, count(late < np.inf), f"{np.median(late):.2g} s", *prompt, ends)


def main():
    parts = {each.__name__: each for each in (accuracy, travel, stops)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
