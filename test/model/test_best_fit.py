"""The point estimate, against numpy's least squares."""

import numpy as np
import pytest

from interval_estimator_ros.model.best_fit import BestFit


def fitted(x, left, bounds):
    fit = BestFit(x.shape[1])
    for row, bound in zip(np.column_stack([x, left]), bounds, strict=True):
        fit.add(row, bound)
    return fit


def test_inside_the_intervals_it_is_weighted_least_squares():
    rng = np.random.default_rng(0)
    x, bounds = rng.normal(size=(150, 3)) * [1, 1e3, 1e-3], rng.uniform(0.1, 3, 150)
    left = x @ [1, 2e-3, 3e3] + bounds * rng.uniform(-1, 1, 150)
    expected = np.linalg.lstsq(x / bounds[:, None], left / bounds, rcond=None)[0]
    found = fitted(x, left, bounds).within(np.zeros(3), 3 * expected)
    assert found == pytest.approx(expected, rel=1e-5)


def test_what_one_parameter_gives_up_goes_to_the_other():
    rng = np.random.default_rng(1)
    x = 1 + 0.001 * rng.normal(size=(200, 2))
    found = fitted(x, x @ [3, -1], np.full(200, 0.01)).within(np.zeros(2), np.full(2, 2.5))
    assert ((found > 0) & (found < 2.5)).all()
    assert found.sum() == pytest.approx(2, rel=1e-3)


def test_rows_beyond_all_numbers_give_the_middle():
    fit = fitted(np.full((3, 2), 1e200), np.ones(3), np.full(3, 1e-50))
    assert fit.within(np.zeros(2), np.ones(2)).tolist() == [0.5, 0.5]
