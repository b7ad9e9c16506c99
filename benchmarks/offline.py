"""Measures the offline tools: speed and memory on long recordings, and how often tune is right.

python benchmarks/offline.py speed [--samples N] [--formats sqlite3 mcap csv]
python benchmarks/offline.py success [--runs N] [--seed N]
"""

import checkout  # isort: skip

import argparse
import contextlib
import io
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from scipy import signal

from interval_estimator_ros.cli.main import main as command
from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.bags import MILLISECOND, Messages
from support.plants import PAPER_NOISE, PAPER_THETA
from support.unknown_plants import Plant, unknown_plant, write_table

PAPER = Plant(PAPER_THETA[:2], PAPER_THETA[2:], 1, 0.0, level=PAPER_NOISE)
# The peak in getrusage would include the memory of this process, from before the exec.
MEASURED = """
import re, sys, time
from interval_estimator_ros.cli.main import main
code = main(sys.argv[1:])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time(), int(peak) / 1024, file=sys.stderr)
sys.exit(code)
"""


def measured(*arguments):
    """Run a command as its own process. Return its CPU seconds, peak megabytes and output."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    call = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(call, cwd=checkout.ROOT, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return *map(float, done.stderr.split()[-2:]), done.stdout


def recording(folder, kind, u, y):
    """Write a 1 kHz recording. Return its path, its input and its output."""
    if kind == "csv":
        return write_table(folder / "data.csv", 0.001, command=u, speed=y), "command", "speed"
    messages = Messages()
    path = messages.write(folder / "bag", messages.stamped(u, y, MILLISECOND), kind)
    return path, "/cmd.twist.linear.x", "/joint_states.velocity[knee]"


def analyzed(folder, path, source, output):
    settings = {
        "output": output,
        "inputs": [source],
        "model": {"na": 2, "nb": 2, "nk": 1},
        "noise": {"bound": PAPER_NOISE},
        "prior": {"lower": -4.0, "upper": 4.0},
    }
    (folder / "given.yaml").write_text(yaml.dump({"/**": {"ros__parameters": settings}}))
    seconds, memory, text = measured("analyze", path, "--config", folder / "given.yaml", "--json")
    result = json.loads(text)
    ends = zip(result["parameters"], PAPER_THETA, strict=True)
    assert all(each["lower"] <= true <= each["upper"] for each, true in ends)
    assert result["skipped"] < 10
    return seconds, memory


def tuned(folder, path, source, output):
    signals = ("--output", output, "--input", source)
    seconds, memory, _ = measured("tune", path, *signals, "--write", folder / "tuned.yaml")
    return seconds, memory, orders(ParameterFile(folder / "tuned.yaml").settings())


def speed(options):
    print(
        "| Recording | Command | Samples | CPU s | Peak MB | Outcome |\n|---|---|---|---|---|---|"
    )
    count = options.samples
    u, y, _ = PAPER.record(np.random.default_rng(0), count)
    for kind in options.formats:
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            short = (Path(one), *recording(Path(one), kind, u[: count // 10], y[: count // 10]))
            long = (Path(other), *recording(Path(other), kind, u, y))
            # Short runs on both sides of the long one, so that a busy machine slows both alike.
            runs = [analyzed(*each) for each in [short] * 3 + [long] + [short] * 3]
            whole, tenth = runs.pop(3), np.mean(runs, axis=0)
            growth = f"; {whole[0] / tenth[0]:.1f} times the time and "
            growth += f"{whole[1] / tenth[1]:.2f} times the memory"
            for samples, (seconds, memory), more in (
                (count // 10, tenth, ""),
                (count, whole, growth),
            ):
                outcome = f"{samples / 1000 / seconds:.1f} times real time{more}"
                row(kind, "analyze", f"{samples:,}", f"{seconds:.1f}", f"{memory:.0f}", outcome)
            seconds, memory, found = tuned(*long)
            outcome = "true orders" if found == PAPER.orders else f"wrong: {found}"
            row(kind, "tune", f"{count:,}", f"{seconds:.1f}", f"{memory:.0f}", outcome)
    # Sensor noise hides the dynamics at 1 kHz, so tune goes through the longer periods.
    with tempfile.TemporaryDirectory() as name:
        rng = np.random.default_rng(0)
        u = np.repeat(rng.uniform(-1, 1, count // 500 + 1), 500)[:count]
        y = lagging(u) + rng.uniform(-0.05, 0.05, count)
        kind = options.formats[0]
        seconds, memory, _ = tuned(Path(name), *recording(Path(name), kind, u, y))
        outcome = f"period {ParameterFile(Path(name, 'tuned.yaml')).settings().period} s"
        row(f"{kind}, noisy", "tune", f"{count:,}", f"{seconds:.1f}", f"{memory:.0f}", outcome)


def lagging(u):
    """A first-order lag of 300 samples."""
    return signal.lfilter([0.0, 1 / 300], [1.0, 1 / 300 - 1], u)


def success(options):
    print(
        "| Input | Noise | Spikes | True orders | Bound holds | Both |\n|---|---|---|---|---|---|"
    )
    cases = [*itertools.product(("white", "steps"), ("uniform", "normal"), [0.0])]
    for case, (drive, noise, spikes) in enumerate([*cases, ("white", "uniform", 0.01)]):
        seeds = ([options.seed, case, run] for run in range(options.runs))
        right, holds = np.array([trial(seed, drive, noise, spikes) for seed in seeds]).T
        shares = (f"{each.mean():.0%}" for each in (right, holds, right & holds))
        row(drive, noise, f"{spikes:.0%}", *shares)


def trial(seed, drive, noise, spikes, count=1000):
    """Return whether tune finds the true structure, and whether its bound holds on fresh data."""
    rng = np.random.default_rng(seed)
    plant = unknown_plant(rng, noise, drive)
    u, y, _ = plant.record(rng, count)
    hit = rng.random(count) < spikes
    y = y + hit * rng.choice([-1, 1], count) * rng.uniform(2, 20, count) * y.std()
    with tempfile.TemporaryDirectory() as name:
        table, file = write_table(Path(name, "data.csv"), 0.01, u=u, y=y), Path(name, "tuned.yaml")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            code = command(["tune", str(table), "--output=y", "--input=u", f"--write={file}"])
        assert code == 0
        settings = ParameterFile(file).settings()
    fresh = plant.record(rng, count)[2]
    # A bound that is safe only because it is huge, as one that covers the spikes, is a failure.
    holds = np.abs(fresh).max() <= settings.noise_bound <= 3 * np.abs(fresh).max()
    return orders(settings) == plant.orders and not settings.period, holds


def orders(settings):
    return settings.na, *settings.nb, *settings.nk, settings.offset


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("speed", "success"))
    parser.add_argument("--samples", type=int, default=1_000_000)
    formats = ["sqlite3", "mcap", "csv"]
    parser.add_argument("--formats", nargs="+", choices=formats, default=formats)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    {"speed": speed, "success": success}[options.part](options)


if __name__ == "__main__":
    main()
