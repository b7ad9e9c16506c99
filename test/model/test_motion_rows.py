"""The rows of an equation of motion, against calculus and against exactly sampled machines."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

from interval_estimator_ros import ModelEstimator
from interval_estimator_ros.model.motion.window import Shape, Term, Window

PERIOD = 0.01
EXACT = (PERIOD, PERIOD)


def test_the_averages_of_a_parabola_are_its_derivatives():
    window = Window(5, Shape((0.0, 0.0), 0.0, 0, False))
    time = PERIOD * np.arange(window.span)
    signals = np.array([1 + 2 * time + 3 * time**2, time - PERIOD / 2, time - PERIOD])
    terms, _, at_rest = window.averages(signals, None, EXACT)
    middle = terms[Term.COMMAND]
    assert terms[Term.RATE] == pytest.approx(2 + 6 * middle)
    assert terms[Term.SECOND_RATE] == pytest.approx(6)
    assert terms[Term.SINE] == pytest.approx(np.sin(middle), rel=1e-3)
    assert (terms[Term.DIRECTION], at_rest) == (pytest.approx(1), 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_errors_cover_wrong_values_and_a_wrong_period(seed):
    rng, window = np.random.default_rng(seed), Window(4, Shape((-0.5, 2.0), 0.0, 0, False))
    signals, errors = 5 + rng.normal(size=(3, window.span)), rng.uniform(0, 0.1, (3, window.span))
    true = window.averages(signals, None, (rng.uniform(0.0099, 0.0101),) * 2).terms
    terms, off, _ = window.averages(
        signals + errors * rng.choice([-1, 1], errors.shape), errors, (0.0099, 0.0101)
    )
    assert (np.abs(terms - true) <= off + 1e-12).all()


def sampled(matrix, u, delay):
    """The first state of x' = matrix (x, u(t - delay)), exactly, under a held command."""
    whole, part = divmod(delay, PERIOD)
    square = np.vstack([matrix, np.zeros(len(matrix) + 1)])
    first, second = expm(square * part)[:-1], expm(square * (PERIOD - part))[:-1]
    late, state, outputs = np.pad(u, (int(whole) + 1, 0)), np.zeros(len(matrix)), []
    for before, now in pairwise(late[: len(u) + 1]):
        outputs.append(state[0])
        state = second @ np.append(first @ np.append(state, before), now)
    return np.array(outputs)


def estimated(kind, u, y, delay, bound, limits):
    """Return the intervals, or None if the data contradicts the bound."""
    estimator = ModelEstimator(
        PERIOD,
        model={"type": kind, "delay": delay},
        average={"time": 0.04, "bound": bound, "longer": [bound]},
        prior={"lower": -np.array(limits), "upper": limits},
    )
    intervals = estimator.update(u, y)
    return None if estimator.epoch else intervals


def holds(intervals, **truth):
    return all(intervals[name].lower <= x <= intervals[name].upper for name, x in truth.items())


@pytest.mark.parametrize("lag", [0.008, 0.03, 0.5])
def test_a_motor_that_is_hardly_slower_than_its_samples_keeps_its_true_inertia(lag):
    u = np.random.default_rng(0).uniform(1, 2, 100).repeat(20)
    v = sampled([[-1 / lag, 1 / (2 * lag)]], u, 0.0)
    found = estimated("motor", u, v, 0.0, 1e-6, [10, 10, 1e-6, 1])
    assert holds(found, ka=2 * lag, kv=2.0, gain=0.5, time_constant=lag)
    assert found["kv"].uncertainty < 1e-4
    assert found["ka"].uncertainty < (PERIOD / lag) ** 2


@pytest.mark.parametrize("delay", [0.021, 0.03, 0.038])
def test_under_smooth_commands_the_inertia_covers_every_delay_in_the_range(delay):
    time = PERIOD * np.arange(3000)
    u = 3 + np.sin(time) + np.sin(1.7 * time)
    v = sampled([[-5.0, 2.5]], u, delay)
    found = estimated("motor", u[500:], v[500:], [0.02, 0.04], 1e-3, [10, 10, 1e-6, 1])
    assert holds(found, ka=0.4, kv=2.0)
    assert found["ka"].uncertainty < 0.06


@pytest.mark.parametrize("seed", range(8))
def test_a_servos_quantities(seed):
    rng = np.random.default_rng(seed)
    frequency, damping, gain, delay = rng.uniform((5, 0.3, 0.9, 0.01), (25, 1.5, 1.1, 0.05))
    u = 100 + rng.uniform(-1, 1, 60).repeat(40)
    stiffness = frequency**2
    y = sampled([[0, 1, 0], [-stiffness, -2 * damping * frequency, gain * stiffness]], u, delay)

    def under(bound):
        delays = [delay - 0.003, delay + 0.002]
        return estimated("servo", u[800:], y[800:], delays, bound, [0.5, 2, 1, 1e-6, 1])

    # Only the sampling is left, and the bound has the margin that `tune` would give it.
    found = under(1.5 * next(each for each in np.geomspace(2e-3, 0.05, 12) if under(each)))
    lag = 2 * damping / frequency + delay
    assert holds(found, gain=gain, natural_frequency=frequency, damping_ratio=damping, lag=lag)
    assert holds(found, lag=lag + PERIOD / 2)
    assert found["natural_frequency"].uncertainty < 0.15
