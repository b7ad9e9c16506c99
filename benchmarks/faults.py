"""Measures the alarm, with files that `tune` wrote.

python benchmarks/faults.py found [--runs N]       each kind of fault, on N machines
python benchmarks/faults.py quiet [--runs N]       N healthy hours
python benchmarks/faults.py loaded [--runs N]      N machines under a small load, and with a bias
python benchmarks/faults.py real                   real machines, beside the plainest alarm
python benchmarks/faults.py promise [--runs N]     the loss that `tune` promises, on N machines
python benchmarks/faults.py cost --beside FOLDER   a sample's cost, against another checkout
"""

import checkout  # isort: skip  # noqa: F401

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from support.breakdowns import BREAKDOWNS, BURDENS, broken, burdened, weakened
from support.commands import analyzed
from support.losses import WEAKER, PlainAlarm, scaled_health
from support.mechanisms import any_mechanism, mechanism
from support.tuning import PAIRS, Tuned
from support.unknown_plants import write_table
from trials import TURNS, count, head, results, row, trials

# What `tune` has a term for, or none.
KINDS = [
    (),
    ("friction",),
    ("dead zone",),
    ("delay",),
    ("filtered",),
    ("load",),
    ("rounding",),
    ("spikes",),
]
HOUR = 3600
LARGEST_LOAD = 0.03
# Prints the least CPU time of some runs of `analyze`, with whichever package is on the path.
TIMER = """
import contextlib, io, sys, time
from interval_estimator_ros.cli.main import main
times = []
for _ in range(3):
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        assert not main(sys.argv[1:])
    times.append(time.process_time() - start)
print(min(times))
"""


def tuned_machine(folder, rng):
    machine = mechanism(rng, *KINDS[rng.integers(len(KINDS))])
    return machine, Tuned(folder, machine.recorded(folder / "a.csv", rng), "y", "u")


def found_trial(folder, rng):
    machine, tuned = tuned_machine(folder, rng)
    delays = []
    for name in BREAKDOWNS:
        onset, shows = broken(folder / "b.csv", machine, rng, name)
        starts = [each["start"] for each in tuned.result(folder / "b.csv")["health"]["faults"]]
        early = bool(starts) and starts[0] < onset - machine.period
        delays.append(-1.0 if early else max(starts[0] - shows, 0.0) if starts else np.inf)
    return delays


def found(options):
    head("Fault", "Found", "Median delay", "Nine in ten within", "An alarm before it")
    columns = trials(options, 0, found_trial)
    for name, delays in (*zip(BREAKDOWNS, columns, strict=True), ("all", columns.ravel())):
        seen = delays[(delays >= 0) & np.isfinite(delays)]
        times = (f"{each:.2f} s" for each in np.quantile(seen, [0.5, 0.9]))
        row(name, count((delays >= 0) & np.isfinite(delays)), *times, np.sum(delays < 0))


def quiet_trial(folder, rng):
    machine, tuned = tuned_machine(folder, rng)
    gain, lag = rng.uniform(0.9, 1.1, 2) * machine[:2]
    other = machine._replace(gain=gain, lag=lag)
    time = np.arange(round(60 / machine.period)) * machine.period
    minutes = [
        lambda: other.commands(rng, 60),
        lambda: 0 * time,
        lambda: rng.uniform(0.1, 1) * np.sin(rng.uniform(0.2, 10) * time),
        lambda: other._replace(lag=lag / 10).commands(rng, 60),
        lambda: rng.uniform(-1, 1) * time / 60,
    ]
    u = np.concatenate([minutes[each % len(minutes)]() for each in range(HOUR // 60)])
    health = tuned.result(write_table(folder / "b.csv", machine.period, **other.run(rng, u)))[
        "health"
    ]
    return machine, health


def quiet(options):
    hours = results(options, 1, quiet_trial)
    head("Hours with an alarm", "Ending ok")
    row(count([bool(h["faults"]) for _, h in hours]), count([h["state"] == "ok" for _, h in hours]))
    for machine, health in hours:
        if health["faults"]:
            print(machine, len(health["faults"]), health["faults"][0])


def loaded_trial(folder, rng):
    machine, tuned = tuned_machine(folder, rng)
    sizes = rng.uniform(-LARGEST_LOAD, LARGEST_LOAD, len(BURDENS))
    runs = (burdened(folder / "b.csv", machine, rng, *e) for e in zip(BURDENS, sizes, strict=True))
    return machine, sizes, [tuned.result(run)["health"] for run in runs]


def loaded(options):
    machines = results(options, 2, loaded_trial)
    head("Tuning lacked", "Runs with a fault", "Ending ok")
    for index, name in enumerate(BURDENS):
        runs = [healths[index] for _, _, healths in machines]
        row(
            name,
            count([bool(h["faults"]) for h in runs]),
            count([h["state"] == "ok" for h in runs]),
        )
    for machine, sizes, healths in machines:
        for name, size, health in zip(BURDENS, sizes, healths, strict=True):
            if health["faults"]:
                print(machine, name, f"{size:.3f}", health["faults"][0])


def real_trial(name):
    pair = PAIRS[name]
    with tempfile.TemporaryDirectory() as folder:
        first, second = pair.paths(Path(folder))
        tuned = Tuned(Path(folder), first, pair.output, *pair.inputs)
        plain = PlainAlarm(first, pair.output, pair.inputs[0])
        ours = [scaled_health(second, tuned.settings, scale) for scale in (1.0, WEAKER)]
        return tuned.promised_loss, ours, [plain.health(second, scale) for scale in (1.0, WEAKER)]


def real(_):
    """A loss counts as found only where the healthy run has no alarm."""
    head("Pair", "Promised loss", "Healthy", "Scaled", "Plain alarm: healthy", "Scaled")
    with ProcessPoolExecutor() as pool:
        pairs = list(pool.map(real_trial, PAIRS))
    for name, (loss, ours, plain) in zip(PAIRS, pairs, strict=True):
        row(name, f"{loss:.0%}" if loss else "none", *ours, *plain)
    print()
    head(
        "Alarm", "Losses found", "Healthy runs with an alarm", "Healthy and ok", "A loss called ok"
    )
    for name, index in (("ours", 1), ("plain", 2)):
        healthy, scaled = np.transpose([each[index] for each in pairs])
        false = healthy == "fault"
        row(
            name,
            *map(count, ((scaled == "fault") & ~false, false, healthy == "ok", scaled == "ok")),
        )


def promise_trial(folder, rng):
    machine = any_mechanism(rng)
    loss = Tuned(folder, machine.recorded(folder / "a.csv", rng), "y", "u").promised_loss
    if not loss:
        return machine, np.nan, False
    weakened(folder / "b.csv", machine, rng, loss)
    return (
        machine,
        loss,
        bool(analyzed(folder / "b.csv", folder / "tuned.yaml")["health"]["faults"]),
    )


def promise(options):
    draws = results(options, 3, promise_trial)
    losses, seen = np.array([each[1:] for each in draws]).T
    made = np.isfinite(losses)
    head("Files with a promise", "Median loss", "Nine in ten within", "Found")
    row(
        count(made), *(f"{e:.0%}" for e in np.quantile(losses[made], [0.5, 0.9])), count(seen[made])
    )
    for machine, loss, is_found in draws:
        if not is_found:
            print(machine, loss)


def cost(options):
    """Both checkouts analyze the same run, with the other's file and with this one's."""
    head("Machine", "Same file", "Each with its own file")
    here, rng = Path(__file__).resolve().parents[1], np.random.default_rng(options.seed)

    def python(root, *words):
        env = os.environ | {"PYTHONPATH": str(root)}
        command = [sys.executable, *map(str, words)]
        return subprocess.run(
            command, cwd=root, env=env, check=True, capture_output=True, timeout=900
        ).stdout

    for effects in KINDS[:2] + KINDS[4:6]:
        with tempfile.TemporaryDirectory() as name:
            machine, folder = mechanism(rng, *effects), Path(name)
            first = machine.recorded(folder / "a.csv", rng)
            long = machine.recorded(folder / "b.csv", rng, 300)
            files = {root: folder / f"{n}.yaml" for n, root in enumerate((options.beside, here))}
            for root, file in files.items():
                tune = ("-m", "interval_estimator_ros.offline", "tune", first, "--write", file)
                python(root, *tune, "--input=u", "--output=y")
            runs = (options.beside, options.beside), (here, options.beside), (here, here)
            words = [(root, "-c", TIMER, "analyze", long, "--config", files[w]) for root, w in runs]
            times = [[float(python(*each)) for each in words] for _ in range(TURNS)]
            before, same, own = np.min(times, axis=0)
        row(effects[0] if effects else "plain", f"{same / before:.2f}", f"{own / before:.2f}")


def main():
    parts = {each.__name__: each for each in (found, quiet, loaded, real, promise, cost)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--beside", type=Path, help="a checkout of another commit")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
