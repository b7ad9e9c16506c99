"""Measures the speed and the memory of `analyze` on long recordings at 1 kHz.

python benchmarks/offline.py [--samples N] [--formats sqlite3 mcap csv] [--baseline CHECKOUT]
"""

import checkout  # isort: skip

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from support.bags import MILLISECOND, Messages
from support.commands import contains, write_config
from support.plants import PAPER_THETA, paper_example

RATE = 1000
# The peak in getrusage would include the memory of this process, from before the exec.
MEASURED = """
import atexit, re, runpy, sys, time
def report():
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(time.process_time(), int(peak) / 1024, file=sys.stderr)
atexit.register(report)
runpy.run_module("interval_estimator_ros.offline", run_name="__main__")
"""


def recording(folder, kind, u, y):
    """Write a recording and its settings. Return the arguments of `analyze`."""
    folder.mkdir()
    if kind == "csv":
        path, signals = folder / "data.csv", ("command", "speed")
        columns = np.c_[np.arange(len(u)) / RATE, u, y]
        np.savetxt(path, columns, ("%.3f", "%.17g", "%.17g"), ",", header="time (s),command,speed")
    else:
        messages = Messages()
        path = messages.write(folder / "bag", messages.stamped(u, y, MILLISECOND), kind)
        signals = "/cmd.twist.linear.x", "/joint_states.velocity[knee]"
    return "analyze", path, "--json", "--config", write_config(folder / "given.yaml", *signals)


def measured(arguments, code=checkout.ROOT):
    """Run the command of a checkout as its own process. Return its CPU seconds and peak MB."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    call = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(call, cwd=code, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)
    assert contains(result, PAPER_THETA)
    assert result["skipped"] < 0.001 * result["used"]
    return np.array(done.stderr.split()[-2:], dtype=float)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1_000_000)
    formats = ["sqlite3", "mcap", "csv"]
    parser.add_argument("--formats", nargs="+", choices=formats, default=formats)
    parser.add_argument("--baseline", type=Path, help="another checkout, to compare with")
    options = parser.parse_args()
    count = options.samples
    run = paper_example(0, count)
    print(f"{count:,} samples, and a tenth of them\n")
    columns = ["Recording", "CPU s", "Times real time", "Peak MB", "Time over a tenth's"]
    columns += ["Memory over a tenth's", *["Speed over the baseline's"] * bool(options.baseline)]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for kind in options.formats:
        with tempfile.TemporaryDirectory() as folder:
            short = recording(Path(folder, "a"), kind, run.u[: count // 10], run.y[: count // 10])
            long = recording(Path(folder, "b"), kind, run.u, run.y)
            # Short runs on both sides of the long one, so that a busy machine slows both alike.
            tenths, others = [], []
            for turn in range(4):
                tenths.append(measured(short))
                others += [measured(short, options.baseline)] if options.baseline else []
                if turn == 1:
                    seconds, memory = whole = measured(long)
        tenth = np.mean(tenths, axis=0)
        cells = [f"{seconds:.1f}", f"{count / RATE / seconds:.1f}", f"{memory:.0f}"]
        cells += [f"{ratio:.2f}" for ratio in whole / tenth]
        cells += [f"{np.mean(others, axis=0)[0] / tenth[0]:.2f}"] if others else []
        print("|", " | ".join([kind, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
