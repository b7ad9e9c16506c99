"""Runs seeded trials on all cores, and prints their results as a table."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

# Two checkouts take this many turns each, and the quickest counts: other work only ever adds time.
TURNS = 4


def _one(seed, trial, arguments):
    with tempfile.TemporaryDirectory() as name:
        return trial(Path(name), np.random.default_rng(seed), *arguments)


def results(options, case, trial, *arguments):
    """Return what `trial(folder, rng, ...)` gives, with a new seed each time."""
    seeds = [[options.seed, case, run] for run in range(options.runs)]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_one, trial=trial, arguments=arguments), seeds))


def trials(options, case, trial, *arguments):
    """Return the same as columns of numbers."""
    return np.array(results(options, case, trial, *arguments), dtype=float).T


def cost_of(root, words):
    """Return the CPU time, the peak memory and the elapsed time of a command of that checkout."""
    start, command = (
        time.monotonic(),
        [sys.executable, "-m", "interval_estimator_ros.offline", *words],
    )
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(command, cwd=root, env=os.environ | {"PYTHONPATH": str(root)}, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert not status
    return np.array([usage.ru_utime + usage.ru_stime, usage.ru_maxrss, time.monotonic() - start])


def count(flags):
    return f"{int(np.sum(flags))} of {len(flags)}"


def median(doubts):
    value = float(np.median(doubts))
    return f"±{100 * value:.2g}%" if value < 1 else "no sign"


def head(*names):
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
