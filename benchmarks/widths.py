"""The default method's widths against the limit from HiGHS, and its response to faults.

Usage: python benchmarks/widths.py [--runs N] [--only constant|gain|drift|faults|paper]
"""

import checkout  # noqa: F401

# isort: split
import argparse

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from support import faults, limits, plants
from support.recordings import REFERENCES
from support.reference_widths import FORMS, REFERENCE_WIDTHS, last_widths, sampling_error
from support.regressions import regression

GAIN = (np.array([0.0, 0.0, 1.0, 1.0]), np.array([1.0, 1.0, 0.0, 0.0]))
# The bound on each step, and the period in samples with which the parameters swing.
DRIFTS = {
    "Paper's time-varying example": (plants.PAPER_DRIFT, 30),
    "A quarter of that": (plants.PAPER_DRIFT / 4, 30),
    "That of b1 alone": (plants.PAPER_DRIFT * [0, 0, 1, 0], 30),
    "3e-3 a sample": (3e-3, 100),
    "1e-4 a sample": (1e-4, 600),
}


def row(*cells):
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def width_header(title):
    header(title, "Runs", "Mean width", "Limit", "Ratio", "Worst single interval")


def width_row(name, pairs):
    """Each pair holds one run's intervals and their limit, both as (lower, upper)."""
    ours, limit = (np.diff(side, axis=1) for side in zip(*pairs, strict=True))
    ratios = (f"{ours.mean() / limit.mean():.4f}", f"{(ours / limit).max():.3f}")
    row(name, len(ours), f"{ours.mean():.3g}", f"{limit.mean():.3g}", *ratios)


def last_result(x, y, noise, lower, upper, **settings):
    result = faults.feed(IntervalEstimator(lower, upper, noise, **settings), x, y)[-1]
    if result.rejected:
        raise SystemExit("a sample within its bounds was rejected")
    return result


def simulations(runs):
    for count in (200, 2000, 20_000):
        examples = [plants.paper_example(seed, count) for seed in range(runs)]
        for noise in (0.2, 0.4):
            name = f"Paper's example, N = {count:,}, bound {noise}"
            yield name, [(run.x, run.y, noise, *plants.PRIOR) for run in examples]
    servos = [plants.servo(seed) for seed in range(runs)]
    yield "Servo, N = 3,000", [(run.x, run.y, 1e-4, *plants.PRIOR) for run in servos]


def constant(runs):
    def compare(problem):
        return last_result(*problem)[:2], limits.constant_limit(*problem)

    width_header("Constant parameters")
    for name, problems in simulations(runs):
        width_row(name, map(compare, problems))
    for name in REFERENCES:
        try:
            width_row(name, [compare(regression(name))])
        except pytest.skip.Exception:
            row(name, "not found", "", "", "", "")


def gain(runs):
    def compare(problem, numerator=GAIN[0], denominator=GAIN[1]):
        result = last_result(*problem, ratios=([numerator], denominator))
        return result.ratios[0], limits.ratio_limit(*problem, numerator, denominator)

    width_header("Steady-state gain")
    for name, problems in simulations(runs):
        width_row(name, map(compare, problems))
    for name, reference in REFERENCES.items():
        try:
            problem = regression(name)
        except pytest.skip.Exception:
            row(name, "not found", "", "", "", "")
            continue
        na, nb = (reference.settings["model"][order] for order in ("na", "nb"))
        index = np.arange(len(problem.lower))
        width_row(
            name, [compare(problem, 1.0 * (na <= index) * (index < na + nb), 1.0 * (index < na))]
        )


def drift(runs):
    def compare(run, bound):
        """Widths swing with the regressor, so compare them at ten times, not only the last."""
        estimator = IntervalEstimator(*plants.PRIOR, plants.PAPER_NOISE, drift_bound=bound)
        results = faults.feed(estimator, run.x, run.y)
        if not all(map(faults.contains, results, run.theta)):
            raise SystemExit("an interval missed")
        ends = np.linspace(len(run.y) // 2, len(run.y), 10).astype(int)
        best = [
            limits.drifting_limit(run.x[:k], run.y[:k], plants.PAPER_NOISE, bound, *plants.PRIOR)
            for k in ends
        ]
        return np.hstack([results[k - 1][:2] for k in ends]), np.hstack(best)

    width_header("Drift")
    for name, (bound, period) in DRIFTS.items():
        count = max(period, 200)
        examples = [
            plants.drifting_example(seed, count, bound, period) for seed in range(runs // 2)
        ]
        width_row(f"{name}, N = {count}", [compare(run, bound) for run in examples])


def fault_response(runs):
    patterns = {"`update` only": False, "`skip` after a rejection": True}
    header("Loss of b1", "Calls", "Runs", "Median delay", "Samples later", "New values inside")
    for loss, after, count in ((0.2, 200, 25 * runs), (0.02, 3000, 5 * runs)):
        for name, skipping in patterns.items():
            options = {"skipping": skipping, "loss": loss, "after": after}
            delays, inside = np.transpose(
                [faults.actuator_fault(s, **options) for s in range(count)]
            )
            row(f"{loss:.0%}", name, count, f"{np.median(delays):g}", after, f"{inside.mean():.1%}")
    header("Spikes on 1% of 2,000 samples", "Calls", "Runs", "With a miss", "With a restart")
    for clean in (20, 0):
        for name, skipping in patterns.items():
            missed = restarted = 0
            for seed in range(10 * runs):
                x, y, _ = faults.spiked_example(seed, 2000, clean=clean)
                estimator = IntervalEstimator(*plants.PRIOR, plants.PAPER_NOISE)
                results = faults.feed(estimator, x, y, skipping=skipping)
                lower, upper = np.array([result[:2] for result in results]).transpose(1, 0, 2)
                missed += not ((lower <= plants.PAPER_THETA) & (upper >= plants.PAPER_THETA)).all()
                restarted += results[-1].epoch > 0
            row(f"From sample {clean + 1} on", name, 10 * runs, missed, restarted)


def paper(runs):
    print(f"\nThe paper's methods, {5 * runs} runs: width of a1 (reference +/- standard error)")
    header("Forgetting", *FORMS)
    for forgetting, references in REFERENCE_WIDTHS.items():
        widths = np.array([last_widths(seed, forgetting) for seed in range(5 * runs)])
        cells = zip(widths.mean(axis=0), references, sampling_error(widths), strict=True)
        row(
            forgetting,
            *(f"{ours:.3f} ({theirs:.2f} +/- {error:.3f})" for ours, theirs, error in cells),
        )


def main():
    tables = {
        "constant": constant,
        "gain": gain,
        "drift": drift,
        "faults": fault_response,
        "paper": paper,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=20, help="runs for each width; at least 2")
    parser.add_argument("--only", choices=tables)
    arguments = parser.parse_args()
    if arguments.runs < 2:
        parser.error("--runs must be at least 2")
    for name in [arguments.only] if arguments.only else tables:
        tables[name](arguments.runs)


if __name__ == "__main__":
    main()
