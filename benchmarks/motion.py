"""Measures the motor and servo models, on robots at work in MuJoCo.

python benchmarks/motion.py bases | joints | servos [--runs N]
python benchmarks/motion.py speed      `analyze` at 1 kHz, beside ARX
"""

import checkout  # isort: skip

import argparse
import tempfile
from pathlib import Path

import numpy as np

from support.robots import Base, Joint
from support.tuning import Tuned, quantities, uncertainty
from trials import cost_of, count, head, median, results, row

ONSET, IN_TIME = 20.0, 10.0


def inside(found, truth):
    return all(found[name][0] <= value <= found[name][1] for name, value in truth.items())


def least_squares(path):
    """The plainest method: central differences, and three standard errors either way."""
    time, u, v, *angle = np.loadtxt(path, delimiter=",", skiprows=1).T
    columns = {"ka": np.gradient(v, time), "kv": v, "ks": np.sign(v), "load": np.ones(len(v))}
    if angle:
        columns |= {"kg_sin": np.sin(angle[0]), "kg_cos": np.cos(angle[0])}
    moving = np.abs(v) > 0.02 * np.abs(v).max()
    x, u = np.column_stack(list(columns.values()))[moving], ((u + np.roll(u, 1)) / 2)[moving]
    inverse = np.linalg.pinv(x)  # in one direction, ks and the load are the same column
    theta = inverse @ u
    errors = 3 * np.std(u - x @ theta, ddof=len(theta)) * np.linalg.norm(inverse, axis=1)
    return {name: (t - e, t + e) for name, t, e in zip(columns, theta, errors, strict=True)}


def constants(machine, tuned, paths):
    """Return for ours and for least squares whether all are inside in each run, and the widths."""
    truth = {name: value for name, value in machine.truth.items() if name != "kg"}
    both = [quantities(tuned.result(e)) for e in paths], list(map(least_squares, paths))
    return [
        (
            all(inside(each, truth) for each in runs),
            {n: uncertainty(e) for n, e in runs[-1].items()},
        )
        for runs in both
    ]


def print_constants(found, names):
    head("Method", "All constants inside", *names)
    for label, draws in zip(("ours", "least squares"), zip(*found, strict=True), strict=True):
        row(label, count([e[0] for e in draws]), *(median([e[1][n] for e in draws]) for n in names))
    print()


def delay(health, onset):
    """Return -1 for an alarm before it."""
    start = health["faults"][0]["start"] - onset if health["faults"] else np.inf
    return -1.0 if start < 0 else start


def print_faults(delays, within):
    head("Fault", "Found", f"Within {within:g} s", "Median delay", "An alarm before it")
    for name, each in ((name, np.array(each)) for name, each in delays.items()):
        seen = (each >= 0) & np.isfinite(each)
        row(
            name,
            count(seen),
            count(seen & (each <= within)),
            f"{np.median(each):.2f} s",
            np.sum(each < 0),
        )


def print_healthy(healths):
    head("Run", "With an alarm", "Ending ok")
    for name, each in healths.items():
        row(
            name,
            count([bool(e["faults"]) for e in each]),
            count([e["state"] == "ok" for e in each]),
        )
    print()


def base_trial(folder, rng):
    base = Base.drawn(rng)
    tuned = Tuned(
        folder, base.drive(folder / "a.csv", rng), "speed", "volts", options=["--model=motor"]
    )
    paths = {e: base.drive(folder / f"{e}.csv", rng, e, ONSET) for e in (*Base.EVENTS, "weak")}
    healths = {event: tuned.result(path)["health"] for event, path in paths.items()}
    return constants(base, tuned, [tuned.data, paths["flat"]]), healths


def bases(options):
    found, healths = zip(*results(options, 0, base_trial), strict=True)
    print_constants(found, ("kv", "ks", "ka"))
    print_healthy({event: [each[event] for each in healths] for event in Base.EVENTS})
    print_faults({"40% weaker": [delay(each["weak"], ONSET) for each in healths]}, IN_TIME)


def joint_trial(folder, rng):
    joint = Joint.drawn(rng)
    paths = [joint.under_torque(folder / f"{each}.csv", rng) for each in "ab"]
    tuned = Tuned(folder, paths[0], "speed", "torque", options=["--model=motor", "--angle=angle"])
    return constants(joint, tuned, paths), tuned.result(paths[1])["health"]


def joints(options):
    found, healths = zip(*results(options, 1, joint_trial), strict=True)
    print_constants(found, ("kv", "ks", "ka", "kg_sin"))
    print_healthy({"other moves": healths})


def servo_trial(folder, rng):
    joint, gravity, path = Joint.drawn(rng), rng.integers(2), folder / "run.csv"
    joint.as_a_servo(path, rng, gravity)
    tuned, runs = Tuned(folder, path, "position", "target", options=["--model=servo"]), {}
    for event in ("", "jam", "collision", "push"):
        onset = joint.as_a_servo(path, rng, gravity, event)
        runs[event] = tuned.result(path), onset
    found = quantities(runs[""][0])
    right = None if gravity else inside(found, joint.truth_as_a_servo)
    delays = {event: delay(run["health"], onset) for event, (run, onset) in runs.items() if event}
    return right, uncertainty(found["lag"]), runs[""][0]["health"], delays


def servos(options):
    right, lags, healths, delays = zip(*results(options, 2, servo_trial), strict=True)
    head("All constants inside, without gravity", "lag")
    row(count([each for each in right if each is not None]), median(lags))
    print()
    print_healthy({"other moves": healths})
    print_faults({event: [each[event] for each in delays] for event in delays[0]}, 0.5)


def speed(options):
    """Each model has the file that `tune` wrote for it. A tenth of the run shows flat memory."""
    head("Machine", "CPU, s", "Times as fast as ARX", "Memory over a tenth's")
    rng = np.random.default_rng(options.seed)
    joint, base = (each.drawn(rng)._replace(period=0.001) for each in (Joint, Base))
    gravity = ["--input=sin(angle)", "--input=cos(angle)"], ["--angle=angle"]
    for label, write, command, further in (
        ("A joint under gravity", joint.under_torque, "torque", gravity),
        ("A wheel", base._replace(ticks=2**18).drive, "volts", ([], [])),
    ):
        with tempfile.TemporaryDirectory() as name:
            short, long = (write(Path(name, f"{e}.csv"), rng, seconds=e) for e in (24, 240))
            files = []
            for model, words in zip(("arx", "motor"), further, strict=True):
                (folder := Path(name, model)).mkdir()
                files.append(
                    Tuned(
                        folder, short, "speed", command, options=[f"--model={model}", *words]
                    ).file
                )
            runs = (long, files[0]), (long, files[1]), (short, files[1])
            turn = [["analyze", data, "--config", file] for data, file in runs]
            arx, motor, tenth = np.min(
                [[cost_of(checkout.ROOT, e) for e in turn] for _ in range(2)], 0
            )
        row(label, f"{motor[0]:.1f}", f"{arx[0] / motor[0]:.1f}", f"{motor[1] / tenth[1]:.2f}")


def main():
    parts = {each.__name__: each for each in (bases, joints, servos, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
