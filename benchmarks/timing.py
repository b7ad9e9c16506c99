"""Many random timings: how often an interval is wrong, and what share of the samples is used."""

import checkout  # noqa: F401

# isort: split
import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from support.timings import TICKS, Timing, drawn, run
from trials import head, row

TROUBLES = (
    "jitter",
    "rounding",
    "burst",
    "loss",
    "stalls",
    "change",
    "skew",
    "on_change",
    "stride",
)


def trial(seed, coarse):
    rng = np.random.default_rng(seed)
    timing = drawn(rng, coarse)
    outcome = run(timing, rng)
    wrong = bool(outcome.wrong)
    if wrong and not outcome.rejected:
        print(f"seed {seed}: outputs {outcome.wrong[:5]} miss in silence: {timing}")
    return timing, (wrong and outcome.rejected, wrong and not outcome.rejected, outcome.share)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--coarse", action="store_true", help="cut all times to a clock's tick")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.draws)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(trial, coarse=options.coarse), seeds, chunksize=20))
    groups = {"anything": found}
    for name in TROUBLES:
        groups[name] = [e for e in found if getattr(e[0], name) != Timing._field_defaults[name]]
    for low, high in pairwise(np.linspace(*TICKS, 4)):
        groups[f"a tick of {low:.2f} to {high:.2f}"] = [e for e in found if low <= e[0].tick < high]
    head("Draws with", "Draws", "A rejection", "A miss without one", "Used: median, 1st percentile")
    for name, group in groups.items():
        if group:
            rejected, silent, shares = np.array([each[1] for each in group], dtype=float).T
            used = "{:.1%}, {:.0%}".format(*np.percentile(shares, [50, 1]))
            row(name, len(group), int(rejected.sum()), int(silent.sum()), used)


if __name__ == "__main__":
    main()
