"""The time for one default update, beside padasip's RLS and warm-started highspy.

Usage: python benchmarks/update_time.py [--samples N] [--runs N] [--repeats N] [--sizes N...]
                                        [--only constant|drift]

Every run starts from the prior, so the costly first samples count. The contenders take turns on the
same data. Each sample keeps its least time over the repeats: that removes what other processes add,
and keeps the samples that are slow in themselves.
"""

import checkout  # noqa: F401

# isort: split
import argparse
import time
from functools import partial

import highspy
import numpy as np
import padasip

from interval_estimator_ros import IntervalEstimator
from support import plants
from widths import DRIFTS, header, row

PRIOR = 4.0
# Samples in one contender's turn: enough to warm the caches.
TURN = 500


def ours(n, drift=0.0):
    prior = np.full(n, PRIOR)
    return IntervalEstimator(-prior, prior, plants.PAPER_NOISE, drift_bound=drift).update


def padasip_rls(n):
    adapt = padasip.filters.FilterRLS(n, mu=0.99, eps=1e-3, w="zeros").adapt
    return lambda x, y: adapt(y, x)


class WarmHighs:
    """The same 2n linear programs. Each keeps its basis, and is solved only when its vertex is cut.

    A sample that leaves the whole box standing is dropped, and a program gets a row only once that
    row cuts its vertex, which keeps the models small.
    """

    def __init__(self, n):
        self.columns = np.arange(n, dtype=np.int32)
        self.vertices = np.zeros((2 * n, n))
        self.rows, self.outputs, self.count = np.zeros((64, n)), np.zeros(64), 0
        self.models = []
        for i, cost in enumerate(np.vstack([np.eye(n), -np.eye(n)])):
            model = highspy.Highs()
            for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
                model.setOptionValue(option, value)
            model.addVars(n, np.full(n, -PRIOR), np.full(n, PRIOR))
            model.changeColsCost(n, self.columns, cost)
            self.models.append(model)
            self.solve(i)

    def solve(self, i):
        self.models[i].run()
        self.vertices[i] = self.models[i].getSolution().col_value

    def __call__(self, x, y):
        noise, n = plants.PAPER_NOISE, len(x)
        lower, upper = self.vertices[:n].diagonal(), self.vertices[n:].diagonal()
        if abs(x.dot(lower + upper) - 2 * y) + np.abs(x).dot(upper - lower) <= 2 * noise:
            return
        if self.count == len(self.rows):
            self.rows, self.outputs = np.tile(self.rows, (2, 1)), np.tile(self.outputs, 2)
        self.rows[self.count], self.outputs[self.count] = x, y
        self.count += 1
        rows, outputs = self.rows[: self.count], self.outputs[: self.count]
        for i in (np.abs(self.vertices.dot(x) - y) > noise + 1e-6).nonzero()[0]:
            while len(
                cut := (np.abs(rows.dot(self.vertices[i]) - outputs) > noise + 1e-6).nonzero()[0]
            ):
                for k in cut:
                    self.models[i].addRow(
                        outputs[k] - noise, outputs[k] + noise, n, self.columns, rows[k]
                    )
                self.solve(i)


def microseconds(makers, n, samples):
    """Return each contender's time for each sample. They take turns of TURN samples."""
    steps = [make(n) for make in makers]
    times = [[] for _ in makers]
    clock = time.perf_counter_ns
    for first in range(0, len(samples), TURN):
        for step, spent in zip(steps, times, strict=True):
            for x, y in samples[first : first + TURN]:
                start = clock()
                step(x, y)
                spent.append(clock() - start)
    return np.array(times) / 1e3


def measure(makers, runs, repeats):
    """Return each contender's mean and 99.9th percentile, and ours in mean padasip steps."""
    times = []
    for run in runs:
        n, samples = run.x.shape[1], list(zip(run.x, run.y.tolist(), strict=True))
        times.append(np.min([microseconds(makers, n, samples) for _ in range(repeats)], axis=0))
    times = np.hstack(times)
    figures = np.column_stack([times.mean(axis=1), np.percentile(times, 99.9, axis=1)])
    mean, tail = figures[0] / figures[1, 0]
    return [*(f"{each[0]:.1f} / {each[1]:.0f}" for each in figures), f"{mean:.2f} / {tail:.1f}"]


def constant(options):
    header("n", "Default update", "padasip RLS", "Warm highspy", "Default, in mean padasip steps")
    count = options.samples
    for n in options.sizes:
        runs = [
            plants.paper_example(seed, count) if n == 4 else plants.stable_plant(seed, n, count)
            for seed in range(options.runs)
        ]
        row(n, *measure((ours, padasip_rls, WarmHighs), runs, options.repeats))


def drift(options):
    """An update's cost does not fall with time here, so a tenth of the samples is enough."""
    header("Drift at n = 4", "Default update", "padasip RLS", "Default, in mean padasip steps")
    count = max(options.samples // 10, 1)
    for name, (bound, period) in DRIFTS.items():
        runs = [plants.drifting_example(seed, count, bound, period) for seed in range(options.runs)]
        row(name, *measure((partial(ours, drift=bound), padasip_rls), runs, options.repeats))


def main():
    tables = {"constant": constant, "drift": drift}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2, 4, 8, 16])
    parser.add_argument("--only", choices=tables)
    options = parser.parse_args()
    print("Microseconds for each sample: mean / 99.9th percentile.")
    for name in [options.only] if options.only else tables:
        tables[name](options)


if __name__ == "__main__":
    main()
