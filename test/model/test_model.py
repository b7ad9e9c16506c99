"""Regressors, sensor accuracies and derived quantities, from messages to intervals."""

import math

import numpy as np
import pytest

from interval_estimator_ros.signals.functions import POINTWISE
from support.limits import constant_limit, ratio_limit
from support.plants import PAPER_THETA, PRIOR, paper_example, servo, simulate
from support.streams import PERIOD, Stream

LITERAL = {
    "sign": np.sign,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "square": np.square,
    "signed_square": lambda u: u * np.abs(u),
}


def play(stream, *signals):
    for k, values in enumerate(zip(*signals, strict=True)):
        for topic, value in enumerate(values):
            stream.send(topic, k * PERIOD, float(value))
    return stream


@pytest.mark.parametrize(
    ("na", "nb", "nk", "offset"),
    [
        (0, [1], [0], False),
        (1, [2, 1], [0, 3], True),
        (2, [1, 3, 2], [2, 1, 25], False),
        (3, [], [], True),
    ],
)
def test_the_regressor_is_that_of_the_arx_equation(na, nb, nk, offset):
    rng = np.random.default_rng(0)
    u, y = rng.standard_normal((len(nb), 300)), np.zeros(300)
    theta = rng.uniform(-0.3, 0.3, na + sum(nb) + offset)
    rows = []
    for k in range(300):
        x = [-y[k - i] for i in range(1, na + 1)]
        x += [u[j, k - nk[j] - i] for j in range(len(nb)) for i in range(nb[j])] + [1.0] * offset
        y[k] = np.dot(x, theta) + rng.uniform(-0.05, 0.05)
        rows.append(x)
    stream = Stream(
        inputs=[f"u{j}" for j in range(len(nb))],
        model__na=na,
        model__nb=nb or None,
        model__nk=nk or None,
        model__offset=offset,
        noise__bound=0.05,
    )
    play(stream, *u, y).assert_sound(least_used=270, theta=theta)
    assert [report.output for report in stream.reports] == y.tolist()
    used = [k for k, report in enumerate(stream.reports) if report.result.status == 1]
    prior = np.full(len(theta), 4.0)
    lower, upper = constant_limit(np.array(rows)[used], y[used], 0.05, -prior, prior)
    assert stream.last.upper - stream.last.lower == pytest.approx(upper - lower, rel=0.05)


@pytest.mark.parametrize("name", POINTWISE)
def test_an_input_may_be_wrapped_and_its_sensor_error_carries_through(name):
    rng = np.random.default_rng(1)
    u = rng.standard_normal(400).round(1)
    theta = np.array([-0.5, 0.8])
    y = simulate(theta, 1, LITERAL[name](u), np.zeros(400)).y
    model = {"inputs": [f"{name}(u)"], "model__na": 1, "model__nb": 1}
    exact = play(Stream(**model, noise__bound=1e-9), u, y)
    exact.assert_sound(least_used=395, theta=theta)
    assert np.all(exact.last.upper - exact.last.lower < 1e-7)
    noisy = Stream(**model, noise__bound=1e-9, noise__input_sensor=0.11)
    play(noisy, u + rng.choice([-0.11, 0.11], 400) * (1 - 1e-9), y)
    noisy.assert_sound(least_used=395, theta=theta)
    assert np.all(noisy.last.upper - noisy.last.lower < 0.5)


@pytest.mark.parametrize("method", ["polytope", "exact", "truncated"])
@pytest.mark.parametrize("seed", range(3))
def test_sensor_accuracies_give_a_valid_bound_with_errors_at_their_limits(method, seed):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(400)
    y = simulate(PAPER_THETA, 2, u, np.zeros(400)).y
    measured = (u + rng.choice([-0.02, 0.02], 400), y + rng.choice([-0.01, 0.01], 400))
    stream = Stream(
        noise__bound=None,
        noise__output_sensor=0.01,
        noise__input_sensor=0.02,
        estimator__method=method,
    )
    play(stream, *measured).assert_sound(least_used=395)
    assert np.all(stream.last.upper - stream.last.lower < 0.2)
    assert play(Stream(noise__bound=0.01), *measured).last.rejected, (
        "the accuracy alone is too small"
    )


def test_the_gain_is_bounded_over_the_feasible_set():
    run = servo(0, 1500)
    stream = Stream(noise__bound=1e-4).play(run)
    (gain,) = stream.channel.derived()
    lower, upper = ratio_limit(run.x[3:], run.y[3:], 1e-4, *PRIOR, [0, 0, 1, 1], [1, 1, 0, 0])
    assert gain.name == "gain"
    assert gain.lower <= 1.0 <= gain.upper
    assert gain.lower <= gain.estimate <= gain.upper
    assert gain.upper - gain.lower <= 1.25 * (upper - lower)


def test_each_input_has_a_gain_and_a_first_order_model_a_time_constant():
    rng = np.random.default_rng(2)
    u = rng.standard_normal((2, 500))
    pole = math.exp(-0.01 / 0.25)
    drive = (1 - pole) * (3.0 * u[0] - 0.5 * u[1])
    y = simulate([-pole, 1.0], 1, drive, rng.uniform(-1e-3, 1e-3, 500)).y
    stream = Stream(inputs=["u", "w"], model__na=1, model__nb=1, noise__bound=1e-3)
    assert [(each.lower, each.upper) for each in stream.channel.derived()] == [
        (-math.inf, math.inf),
        (-math.inf, math.inf),
        (0.0, math.inf),
    ]
    for k in range(500):
        time = k * PERIOD + int(rng.integers(PERIOD // 10))
        for topic, value in enumerate((*u[:, k], y[k])):
            stream.send(topic, time, value)
        derived = {each.name: each for each in stream.channel.derived()}
        for name, true in {"gain_u1": 3.0, "gain_u2": -0.5, "time_constant": 0.25}.items():
            assert derived[name].lower <= true <= derived[name].upper
    assert all(each.upper - each.lower < 0.01 * abs(each.estimate) for each in derived.values())
    assert stream.settings.parameter_names == ("a1", "b1_u1", "b1_u2")


def test_values_too_large_to_compute_with_are_missing():
    run = paper_example(0)
    u = np.where(np.arange(200) == 50, 1e300, run.u)
    play(Stream(), u, run.y).assert_sound(least_used=194)
