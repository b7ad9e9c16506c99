"""Runs seeded trials on all cores, and prints their results as a table."""

import tempfile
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
