"""What averaging promises and costs: hard cases, widths, faults, spikes, and the time a sample.

Usage: python benchmarks/averaging.py [hard] [widths] [faults] [spikes] [cost] [--runs N]
"""

import checkout  # noqa: F401

# isort: split
import argparse
import itertools
import math
import time

import numpy as np

from interval_estimator_ros import Status
from support import averaged_cases
from support.noisy_runs import LAG, PERIOD, SERVO, misses, play

PLANTS = {"lag (n = 2)": LAG, "servo (n = 4)": SERVO}
PLAIN = {"average.time": None, "average.bound": None, "average.spike": None}
MINUTE = 6000
# Samples that are sent in one go: enough to warm the caches when contenders take turns.
TURN = 500


def hard(runs):
    """Every hard case on every plant, for a tenth as many seeds as `runs`."""
    cases, plants = averaged_cases.CASES, averaged_cases.PLANTS
    triples = list(itertools.product(cases, plants, range(max(runs // 10, 1))))
    faults = [
        (name, plant, seed, found[0])
        for name, plant, seed in triples
        if (found := averaged_cases.run(averaged_cases.hard_case(name, plant, 300, seed))[0])
    ]
    print(f"{len(triples)} runs of 300 samples; with a miss or a rejection: {len(faults)}")
    for fault in faults:
        print(*fault)


def widths(runs):
    """Half the width over the true value after a minute, as a median."""
    for (name, plant), changes in itertools.product(PLANTS.items(), (PLAIN, {})):
        found = []
        for seed in range(runs):
            derived = play(plant.stream(**changes), *plant.run(seed)).channel.derived()
            found.append(
                [(each.upper - each.lower) / 2 / plant.truth[each.name] for each in derived]
            )
        medians = zip(derived, np.median(found, axis=0), strict=True)
        figures = ", ".join(f"{each.name} {share:.2%}" for each, share in medians)
        print(f"{name}, {'without' if changes else 'with'} average: {figures}")


def faults(runs):
    """Seconds from a loss of gain, after half a minute, to the first rejection and restart."""
    for (name, plant), loss in itertools.product(PLANTS.items(), (0.3, 0.1, 0.05, 0.03)):
        delays = []
        for seed in range(runs):
            gain = np.where(np.arange(MINUTE) < MINUTE // 2, 1.0, 1.0 - loss)
            stream, (u, y) = plant.stream(), plant.run(seed, gain=gain)
            for first in range(0, MINUTE, TURN):
                if first <= MINUTE // 2 or not stream.last.epoch:
                    play(stream, u[first : first + TURN], y[first : first + TURN], first)
            after = [report.result.status for report in stream.reports[MINUTE // 2 :]]
            events = (Status.REJECTED, Status.RESTARTED)
            delays.append([after.index(e) * PERIOD if e in after else math.inf for e in events])
        rejection, restart = np.median(delays, axis=0)
        print(f"{name}, {loss:.0%} lost: rejected after {rejection:.2f} s, restart {restart:.2f} s")


def spikes(runs):
    """Spikes of 0.1 to 100, on 1% of a minute's samples."""
    for name, plant in PLANTS.items():
        wrong = restarted = rejected = 0
        gains = []
        for seed in range(runs):
            stream = play(plant.stream(), *plant.run(seed, spikes=0.01))
            ends = np.array([report.result.ratios[0] for report in stream.reports])
            wrong += bool(misses(stream, plant.truth) or np.any((ends - 1.0) * [1, -1] > 0))
            restarted += stream.last.epoch > 0
            rejected += stream.last.rejected > 0
            gains.append(np.ptp(ends[-1]) / 2)
        print(
            f"{name}, of {runs} runs: {wrong} with a miss, {restarted} with a restart, "
            f"{rejected} with a rejection; median gain within {np.median(gains):.2%}"
        )


def cost(runs):
    """CPU time from messages to reports, over the first minute, in turns on the same data."""
    for name, plant in PLANTS.items():
        spent = np.zeros(2)
        for seed in range(runs):
            u, y = plant.run(seed)
            streams = plant.stream(**PLAIN), plant.stream()
            for first, index in itertools.product(range(0, MINUTE, TURN), range(2)):
                start = time.process_time()
                play(streams[index], u[first : first + TURN], y[first : first + TURN], first)
                spent[index] += time.process_time() - start
                streams[index].reports.clear()
        plain, averaged = 1e6 * spent / (runs * MINUTE)
        print(
            f"{name}: {plain:.1f} us without, {averaged:.1f} us with: {averaged / plain:.2f} times"
        )


def main():
    parts = {part.__name__: part for part in (hard, widths, faults, spikes, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=40)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in arguments.parts or parts:
        print(f"\n{name}: {parts[name].__doc__}")
        parts[name](arguments.runs)


if __name__ == "__main__":
    main()
