"""The fit by simulation error, against a general optimizer on the literal recursion."""

import numpy as np
import pytest
from scipy import optimize, signal

from interval_estimator_ros.model.regressor import Structure
from interval_estimator_ros.tuning.fit.output_error import fitted
from interval_estimator_ros.tuning.read.sample_arrays import SampleArrays


def arrays(u, y, age):
    return SampleArrays(y, u[None], age, 0.01, np.zeros((2, len(y))))


def test_runs_with_their_own_starts_and_missing_outputs():
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(-1, 1, 60), 10).reshape(3, 200)

    def literal(p):
        a1, a2, b1, b2, offset, *starts = p
        forced = b1 * u[:, 1:-2] + b2 * u[:, :-3] + offset
        return signal.lfilter([1.0], [1.0, a1, a2], forced, zi=np.reshape(starts, (3, 2)))[0]

    truth = np.r_[-1.6, 0.68, 0.1, 0.05, 0.02, rng.uniform(-1, 1, 6)]
    y = literal(truth) + rng.normal(0, 0.05, (3, 197))
    y[rng.random(y.shape) < 0.05] = np.nan
    oracle = optimize.least_squares(lambda p: (literal(p) - y)[np.isfinite(y)], truth)
    samples = arrays(u.ravel(), np.pad(y, ((0, 0), (3, 0))).ravel(), np.arange(600) % 200)
    fit = fitted(samples, Structure(2, (2,), (2,), True), np.array([-1.0, 0.2]), 30)
    assert fit.theta == pytest.approx(oracle.x[:5], abs=1e-3)
    assert np.nansum(fit.errors**2) == pytest.approx(2 * oracle.cost, 1e-3)


def test_only_short_holes_are_bridged():
    u, y = np.arange(12.0), 2 * np.arange(12.0)
    u[2] = y[4] = u[7:10] = np.nan
    bridged = arrays(u, y, np.arange(12)).bridged(2, outputs=True)
    assert np.flatnonzero(np.isnan(bridged.y)).tolist() == [7, 8, 9]
    assert (bridged.u[0, 2], bridged.y[4]) == (2.0, 8.0)
    assert bridged.age[[6, 10, 11]].tolist() == [6, 0, 1]
