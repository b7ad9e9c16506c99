"""A very long run, judged exactly, and the hard cases at full size.

Usage: python benchmarks/soak.py [--methods M...] [--samples N] [--still N]
       python benchmarks/soak.py --hard-cases [--methods M...] [--samples N] [--seeds N]

The long run's data is made of integers times powers of two, so every output is exact and every
comparison with the true parameters is too. Its regressors are 2**34 apart in scale. They are
random, collinear and constant in turn, and zero in the middle of the run. The noise sits on its
bound in the ninth tenth of the run, and is zero in the last. The exit status is 1 after any fault.
"""

import checkout  # noqa: F401

# isort: split
import argparse
import time
from collections import Counter

import numpy as np
import psutil

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.core.estimator import METHODS
from support.hard_cases import CASES, faults, hard_case

BLOCK = 5000
SCALES = 2.0 ** np.array([17, 0, 0, -17])
# In steps of 2**-10 for the regressors, 2**-30 for theta, and so 2**-40 for the outputs.
THETA_STEPS = np.array([-1_503_238_553, 805_306_367, 644_245_093, -107_374_181])
NOISE_STEPS = 2**38
THETA = THETA_STEPS * 2.0**-30 / SCALES
KINDS = ("miss", "false alarm", "not finite")


def block(rng, first, samples, still):
    """Return x, y and the noise bound for the samples from `first` on."""
    count = min(BLOCK, samples - first)
    x = rng.integers(-4096, 4097, (count, 4))
    if first // BLOCK % 4 == 1:
        x[:, 2:] = x[:, :2]
    elif first // BLOCK % 4 == 3:
        x[:] = x[0]
    stop = (samples - still) // 2
    index = first + np.arange(count)
    x[(stop <= index) & (index < stop + still)] = 0
    bound = 0 if first >= 0.9 * samples else NOISE_STEPS
    noise = rng.integers(-bound, bound + 1, count)
    if first >= 0.8 * samples:
        noise = np.where(noise < 0, -bound, bound)
    return x * 2.0**-10 * SCALES, (x @ THETA_STEPS + noise) * 2.0**-40, bound * 2.0**-40


def long_run(method, samples, still):
    rng = np.random.default_rng(0)
    estimator = IntervalEstimator(-4 / SCALES, 4 / SCALES, 0.0, method=method)
    found, memory, start = Counter(), [], time.thread_time()
    for first in range(0, samples, BLOCK):
        x, y, bound = block(rng, first, samples, still)
        results = [
            estimator.update(row, output, noise_bound=bound)
            for row, output in zip(x, y.tolist(), strict=True)
        ]
        values = np.array([result[:3] for result in results])
        inside = (values[:, 0] <= THETA) & (values[:, 1] >= THETA)
        predictions = np.array([result.prediction for result in results])
        finite = np.isfinite(values).all(axis=(1, 2)) & np.isfinite(predictions).all(axis=1)
        found["miss"] += np.count_nonzero(~inside.all(axis=1))
        found["false alarm"] += sum(result.status != Status.OK for result in results)
        found["not finite"] += np.count_nonzero(~finite)
        memory.append(psutil.Process().memory_info().rss / 2**20)
    tenth = len(memory) // 10
    cells = [method, f"{samples:,}", f"{still:,}", *(found[kind] for kind in KINDS)]
    cells.append(f"{((values[-1, 1] - values[-1, 0]) * SCALES).max():.1e}")
    cells.append(f"{memory[tenth]:.1f}, {max(memory[tenth:]):.1f}, {memory[-1]:.1f}")
    return [*cells, f"{time.thread_time() - start:.0f}"], found.total()


def hard_cases(method, samples, seeds):
    found, runs = Counter(), 0
    for name in CASES:
        for n in range(1, 17):
            for seed in range(seeds):
                case = hard_case(name, n, samples, seed)
                found.update(kind for _, kind in faults(case, method=method))
                runs += 1
    counts = (found[kind] for kind in (*KINDS, "missed ratio"))
    return [method, runs, f"{runs * samples:,}", *counts], found.total()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--samples", type=int, help="10,000,000, or 300 for each hard case")
    parser.add_argument("--still", type=int, help="samples standing still; a tenth by default")
    parser.add_argument("--hard-cases", action="store_true", help="each one, for n from 1 to 16")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each hard case")
    options = parser.parse_args()
    samples = options.samples or (300 if options.hard_cases else 10_000_000)
    counts = ["Misses", "False alarms", "Not finite"]
    if options.hard_cases:
        run, last = hard_cases, options.seeds
        titles = ["Method", "Runs", "Samples", *counts, "Missed ratios"]
    else:
        run, last = long_run, samples // 10 if options.still is None else options.still
        titles = ["Method", "Samples", "Standing still", *counts, "Last width, scaled"]
        titles += ["MiB after a tenth, peak, end", "CPU seconds"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|", flush=True)
    total = 0
    for method in options.methods:
        cells, count = run(method, samples, last)
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        total += count
    raise SystemExit(1 if total else 0)


if __name__ == "__main__":
    main()
