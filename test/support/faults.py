"""The paper's example with a fault or with spikes, and the two ways of feeding it in."""

import numpy as np

from interval_estimator_ros import IntervalEstimator, Status

from .plants import PAPER_NOISE, PAPER_THETA, PRIOR, paper_example

LAGS = 2
CONTRADICTED = (Status.REJECTED, Status.RESTARTED)


def feed(estimator, x, y, *, skipping=False):
    """Return every result. With `skipping`, leave out the samples that lag a rejected output."""
    results, spoiled = [], 0
    for row, output in zip(x, y, strict=True):
        results.append(estimator.skip() if spoiled else estimator.update(row, output))
        spoiled = max(spoiled - 1, 0)
        if skipping and results[-1].status in CONTRADICTED:
            spoiled = LAGS
    return results


def contains(result, theta):
    return bool((result.lower <= theta).all() and (theta <= result.upper).all())


def actuator_fault(seed, *, skipping, loss=0.2, before=200, after=200):
    """Return the samples until a loss of b1 is flagged, and whether it is tracked in the end."""
    theta = np.tile(PAPER_THETA, (before + after, 1))
    theta[before:, 2] *= 1.0 - loss
    run = paper_example(seed, before + after, theta)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE), run.x, run.y, skipping=skipping)
    flagged = [k for k, result in enumerate(results) if result.status in CONTRADICTED]
    assert not flagged or flagged[0] >= before, "a false alarm"
    return flagged[0] - before + 1 if flagged else np.inf, contains(results[-1], theta[-1])


def spiked_example(seed, count, *, clean=0):
    """Return x, y and the spikes' places: 1% of the outputs after the first `clean` are far off.

    A spike is 20 to 60 times the output's RMS, and is in the regressors that lag it too.
    """
    run = paper_example(seed, count)
    rng = np.random.default_rng([seed, 1])
    places = np.sort(rng.choice(np.arange(clean, count), count // 100, replace=False))
    x, y = run.x.copy(), run.y.copy()
    y[places] += run.y.std() * rng.uniform(20, 60, len(places)) * rng.choice([-1, 1], len(places))
    for lag in range(1, LAGS + 1):
        x[lag:, lag - 1] = -y[:-lag]
    return x, y, places
