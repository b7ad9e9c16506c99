"""Many random timings: how often an interval is wrong, and what share of the samples is used."""

import checkout  # noqa: F401

# isort: split
import argparse

import numpy as np

from support.timings import drawn, least_share, run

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    rows = []
    for seed in range(options.first, options.first + options.draws):
        rng = np.random.default_rng(seed)
        timing = drawn(rng)
        outcome = run(timing, rng)
        few = outcome.share < least_share(timing)
        if outcome.wrong or few:
            print(f"seed {seed}: {len(outcome.wrong)} wrong, {outcome.share:.0%} used: {timing}")
        has = [getattr(timing, name) != timing._field_defaults[name] for name in TROUBLES]
        rows.append((bool(outcome.wrong), few, outcome.share, True, *has))
    wrong, few, shares, *groups = np.array(rows, dtype=float).T
    print("| Draws with | Draws | Wrong | Too few used | Used: median, 1st percentile |")
    print("|---|---|---|---|---|")
    for name, group in zip(("anything", *TROUBLES), np.array(groups, dtype=bool), strict=True):
        median, low = np.percentile(shares[group], [50, 1])
        counts = f"{group.sum()} | {wrong[group].sum():.0f} | {few[group].sum():.0f}"
        print(f"| {name} | {counts} | {median:.0%}, {low:.0%} |")


if __name__ == "__main__":
    main()
