"""One run of each of the paper's experiments, with the baselines and the limit.

Everything here returns the first parameter's interval, as the paper's figures do: an array of
shape (2, times), lower ends first.
"""

import checkout  # noqa: F401

# isort: split
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.core.rls import RecursiveLeastSquares
from interval_estimator_ros.core.rounding import Array, Box
from support import limits, plants
from support.plants import PAPER_DRIFT, PAPER_NOISE, PRIOR, Run

SAMPLES = 200
LONG_SAMPLES = 10_000
# P(t) has forgotten its start after this many samples at a forgetting factor of 0.99.
SETTLING = 500
WINDOW = 20
FORGETTING_FACTORS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
SHORT_HORIZONS = (5, 8, 9, 10, 11, 12, 15, 20)

EXACT = "exact"
DEFAULT = "polytope (default)"
WINDOW_LP = f"LP over {WINDOW} samples"
BATCH = "least-squares extremes"
LIMIT = "the limit"
SWEPT = ("m = 20", "m = 50", EXACT)

Curves = dict[str, Array]


class Results(NamedTuple):
    """Curves by name. `measure` puts an axis of runs in front of every array."""

    raw: Curves
    monotonic: Curves
    forgetting: Curves
    """The last monotonic interval, at each of FORGETTING_FACTORS."""
    drifting: Curves
    growth: Curves
    """One number for each short horizon; see `growth`."""


def times(curve: Array) -> Array:
    """The evenly spaced samples that a curve is given at. The costly curves have only a few."""
    return np.linspace(0, SAMPLES, curve.shape[-1] + 1)[1:]


def drifting_truth() -> Array:
    """The first parameter of the time-varying example, which is the same in every run."""
    return np.array(plants.drifting_example(0, SAMPLES).theta[:, 0])


def estimate(run: Run, name: str, **settings: object) -> Array:
    """Run the library's estimator. `name` is DEFAULT, EXACT or, for instance, "m = 20"."""
    if name == EXACT:
        settings["method"] = "exact"
    elif name != DEFAULT:
        settings.update(method="truncated", horizon=int(name.removeprefix("m = ")))
    estimator = IntervalEstimator(*PRIOR, PAPER_NOISE, **settings)  # type: ignore[arg-type]
    ends = np.empty((2, len(run.y)))
    for k, (x, y) in enumerate(zip(run.x, run.y, strict=True)):
        result = estimator.update(x, y)
        if result.status != Status.OK:
            raise RuntimeError(f"{name} refused sample {k + 1}, which is within its bounds")
        ends[:, k] = result.lower[0], result.upper[0]
    return ends


def sliding_window(run: Run) -> Array:
    """The extremes over the prior and the last WINDOW samples, for constant parameters.

    The windows share no unknowns, so one linear program solves them all.
    """
    count, n = run.x.shape
    windows = [slice(max(end - WINDOW, 0), end) for end in range(1, count + 1)]
    x = sparse.block_diag([run.x[window] for window in windows])
    y = np.concatenate([run.y[window] for window in windows])
    problem = {
        "A_ub": sparse.vstack([x, -x]),
        "b_ub": np.r_[y + PAPER_NOISE, PAPER_NOISE - y],
        "bounds": np.tile(np.column_stack(PRIOR), (count, 1)),
        "method": "highs",
    }
    objective = np.tile(np.eye(n)[0], count)
    return np.array([linprog(sign * objective, **problem).x[::n] for sign in (1, -1)])


def batch_least_squares(run: Run) -> Array:
    """The extremes of the off-line estimate over all errors in the bound, as Gutman encloses them.

    It is Lemma 1 on theta = X+ (y - v) + (I - X+ X) theta, with all the samples so far.
    The last term is bounded through the prior, and vanishes once X has full rank.
    """
    center, radius = (PRIOR[1] + PRIOR[0]) / 2, (PRIOR[1] - PRIOR[0]) / 2
    ends = np.empty((2, len(run.y)))
    for end in range(1, len(run.y) + 1):
        weights = np.linalg.pinv(run.x[:end])[0]
        rest = np.eye(len(center))[0] - weights @ run.x[:end]
        middle = weights @ run.y[:end] + rest @ center
        reach = np.abs(weights).sum() * PAPER_NOISE + np.abs(rest) @ radius
        ends[:, end - 1] = middle - reach, middle + reach
    return ends


def intersected(ends: Array) -> Array:
    """The paper's monotonic operator, started from the prior."""
    lower, upper = np.clip(ends, PRIOR[0][0], PRIOR[1][0])
    return np.array([np.maximum.accumulate(lower), np.minimum.accumulate(upper)])


def constant_limit(run: Run) -> Array:
    first = np.eye(run.x.shape[1])[:1]
    return np.hstack(
        [
            limits.constant_limit(run.x[:end], run.y[:end], PAPER_NOISE, *PRIOR, first)
            for end in range(20, SAMPLES + 1, 20)
        ]
    )


def drifting_limit(run: Run, window: int) -> Array:
    rows = [slice(max(end - window, 0), end) for end in range(40, SAMPLES + 1, 40)]
    boxes = [
        limits.drifting_limit(run.x[k], run.y[k], PAPER_NOISE, PAPER_DRIFT, *PRIOR) for k in rows
    ]
    return np.array(boxes)[:, :, 0].T


def growth(run: Run) -> Curves:
    """For each horizon, the factor by which r(t) = |Phi(t,t-m)| r(t-m) grows in 1,000 samples.

    This is the truncated radius without its noise term, and the radius is bounded if this decays.
    The width itself cannot tell divergence from a slow climb to a high level.
    """
    n = run.x.shape[1]
    rls = RecursiveLeastSquares(Box(*PRIOR), 0.99, 1e3)
    steps = np.empty((len(run.y), n, n))
    for k, (x, y) in enumerate(zip(run.x, run.y, strict=True)):
        steps[k] = np.eye(n) - np.outer(rls.gain(x), x)
        rls.update(x, y)
    steps = steps[SETTLING:]
    factors = {}
    for m in SHORT_HORIZONS:
        blocks = steps[: len(steps) // m * m].reshape(-1, m, n, n)
        transitions = blocks[:, 0]
        for k in range(1, m):
            transitions = blocks[:, k] @ transitions
        radius, logarithm = np.ones(n), 0.0
        for transition in np.abs(transitions):
            radius = transition @ radius
            logarithm += np.log(radius.max())
            radius /= radius.max()
        factors[f"m = {m}"] = np.exp(1000 * logarithm / (len(blocks) * m))
    return factors


def one_run(seed: int) -> Results:
    run = plants.paper_example(seed, SAMPLES)
    best = {DEFAULT: estimate(run, DEFAULT), LIMIT: constant_limit(run)}
    baselines = {BATCH: batch_least_squares(run), WINDOW_LP: sliding_window(run)}
    raw = {name: estimate(run, name, monotonic=False) for name in ("m = 10", *SWEPT)}
    monotonic = {name: estimate(run, name) for name in raw}
    monotonic |= {name: intersected(ends) for name, ends in baselines.items()}
    forgetting = {
        name: np.array(
            [estimate(run, name, forgetting_factor=value)[:, -1] for value in FORGETTING_FACTORS]
        ).T
        for name in SWEPT
    }

    moving = plants.drifting_example(seed, SAMPLES)
    drifting = {
        name: estimate(moving, name, forgetting_factor=0.1, drift_bound=PAPER_DRIFT)
        for name in ("m = 5", EXACT)
    }
    drifting[DEFAULT] = estimate(moving, DEFAULT, drift_bound=PAPER_DRIFT)
    drifting[WINDOW_LP] = drifting_limit(moving, WINDOW)
    drifting[LIMIT] = drifting_limit(moving, SAMPLES)

    growths = growth(plants.paper_example(seed, LONG_SAMPLES))
    return Results(raw | baselines | best, monotonic | best, forgetting, drifting, growths)


def measure(seeds: Iterable[int]) -> Results:
    runs = [one_run(seed) for seed in seeds]
    return Results(
        *(
            {name: np.array([curves[name] for curves in field]) for name in field[0]}
            for field in zip(*runs, strict=True)
        )
    )


def widths(curve: Array) -> Array:
    """Shape (runs, times)."""
    return np.array(curve[:, 1] - curve[:, 0])
