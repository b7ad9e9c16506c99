"""Each inequality of the paper's analysis, against its equations written out literally."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator, analysis
from interval_estimator_ros.core.paper import analysis as implementation
from support.plants import PAPER_NOISE, paper_example, servo, stable_plant


class Case(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    found: analysis.Analysis


def _case(run, window, forgetting, covariance, noise=PAPER_NOISE):
    x, y, theta = run[:3]
    settings = {"forgetting_factor": forgetting, "initial_covariance": covariance}
    return Case(x, y, theta[0], analysis.analyze(x, window, noise_bound=noise, **settings))


def _steady():
    """One parameter and the noise always at its bound: this comes close to the bounds."""
    return np.ones((300, 1)), np.full(300, 1.0 + PAPER_NOISE), np.ones((300, 1))


CASES = {
    "paper": lambda: _case(paper_example(0, 300), 20, 0.99, 1e3),
    "forgetful": lambda: _case(paper_example(1, 300), 8, 0.6, 1e3),
    "confident": lambda: _case(paper_example(2, 300), 12, 0.8, 1e-4),
    "six parameters": lambda: _case(stable_plant(3, 6, 300), 15, 0.7, 1.0),
    "servo": lambda: _case(servo(4, 400), 150, 0.99, 1e3, noise=1e-4),
    "steady": lambda: _case(_steady(), 1, 0.5, 2.0),
}
every_case = pytest.mark.parametrize("name", CASES)
quickly_forgetting = pytest.mark.parametrize(
    "name", ["forgetful", "confident", "six parameters", "steady"]
)


@cache
def case(name):
    return CASES[name]()


@cache
def least_squares(name):
    """Return P(t)^-1 and the error for t = 0 .. N, and q(t) for t = 1 .. N."""
    x, y, theta, found = case(name)
    information = [np.eye(len(theta)) / found.initial_covariance]
    estimates, gains = [np.zeros(len(theta))], []
    for row, output in zip(x, y, strict=True):
        information.append(found.forgetting_factor * information[-1] + np.outer(row, row))
        gains.append(np.linalg.solve(information[-1], row))
        estimates.append(estimates[-1] + gains[-1] * (output - row @ estimates[-1]))
    return np.array(information), np.linalg.norm(estimates - theta, axis=1), np.array(gains)


def late_radius(name, **settings):
    """The largest norm of the estimator's raw radius over the last 50 samples."""
    x, y, theta, found = case(name)
    estimator = IntervalEstimator(
        np.full(len(theta), -4.0),
        np.full(len(theta), 4.0),
        found.noise_bound,
        forgetting_factor=found.forgetting_factor,
        initial_covariance=found.initial_covariance,
        monotonic=False,
        **settings,
    )
    results = [estimator.update(row, output) for row, output in zip(x, y, strict=True)]
    assert not estimator.horizon_too_short
    return max(np.linalg.norm(result.upper - result.lower) / 2 for result in results[-50:])


@pytest.mark.parametrize("window", [4, 7, 16, 31, 199, 200])
def test_excitation_levels_are_the_extremes_over_all_windows(window):
    x = np.random.default_rng(window).standard_normal((200, 4))
    sizes = np.array([np.linalg.svd(x[k : k + window])[1] for k in range(201 - window)])
    expected = sizes.min() ** 2, sizes.max() ** 2
    assert analysis.excitation_levels(x, window) == pytest.approx(expected, rel=1e-6)


def test_a_quiet_stretch_after_a_loud_one_keeps_its_level():
    x = np.r_[np.full(50, 1e8), np.full(50, 1e-4)][:, None]
    alpha, beta = analysis.excitation_levels(x, 10)
    assert (alpha, beta) == pytest.approx((1e-7, 1e17), rel=1e-9)


def test_the_constants_of_a_case_worked_by_hand():
    # Windows: diag(4, 1). P(0)^-1 = I / 2 and P(1)^-1 = diag(4 + 1/8, 1/8).
    x = np.tile([[2.0, 0.0], [0.0, 1.0]], (5, 1))
    found = analysis.analyze(x, 2, noise_bound=0.1, forgetting_factor=0.25, initial_covariance=2)
    gamma_1, gamma_2 = 1 / 64, 1 / 32 + 28 / 3
    c = math.sqrt(2 * gamma_2 / gamma_1)
    gain = 2 / gamma_1 / (0.25 + 1 / gamma_2)
    radius = 0.1 * math.sqrt(2) / 0.5 * (gamma_2 / gamma_1) ** 1.5 * 2 / (1 + 0.25 * gamma_2)
    error = math.sqrt(64 * 0.01 / 0.75)
    assert found == pytest.approx(
        (2, 0.25, 2, 0.1, 1, 4, gamma_1, gamma_2, c, 0.5, math.log2(c), gain, error, radius)
    )
    assert found.error_bound(2, 3.0) == pytest.approx(math.sqrt(64 * (9 / 32 + 0.01 * 1.25)))
    assert found.error_bound(10**9, 3.0) == pytest.approx(error)
    assert found.radius_bound(7) == pytest.approx(radius * (1 - 1 / 128) / (1 - c / 128))
    assert found.radius_bound(10**9) == pytest.approx(radius)


@every_case
def test_the_gammas_bound_the_inverse_covariance(name):
    found, values = case(name).found, np.linalg.eigvalsh(least_squares(name)[0])
    assert 0 < found.gamma_1 <= values.min() * (1 + 1e-9)
    assert values.max() <= found.gamma_2 < math.inf


def test_the_start_can_set_either_gamma():
    assert case("paper").found.gamma_1 == pytest.approx(
        np.linalg.eigvalsh(least_squares("paper")[0][:20]).min()
    )
    assert case("confident").found.gamma_2 == pytest.approx(1e4)


@every_case
def test_the_error_stays_within_theorem_1(name):
    found, errors = case(name).found, least_squares(name)[1]
    bounds = np.array([found.error_bound(t, errors[0]) for t in range(len(errors))])
    assert np.isfinite(bounds).all()
    assert (errors <= bounds * (1 + 1e-12)).all()


def test_without_noise_the_error_decays_as_in_corollary_1():
    x, _, theta, _ = case("confident")
    settings = {"forgetting_factor": 0.8, "initial_covariance": 1e-4}
    found = analysis.analyze(x, 12, noise_bound=0.0, **settings)
    estimator = IntervalEstimator(np.full(4, -4), np.full(4, 4), 100.0, **settings)
    for t, row in enumerate(x[:200], 1):
        error = np.linalg.norm(estimator.update(row, row @ theta).estimate - theta)
        assert error <= found.error_bound(t, np.linalg.norm(theta))
    assert found.error_bound(200, np.linalg.norm(theta)) < 1e-5
    assert found.asymptotic_error == found.asymptotic_radius == 0.0


@every_case
def test_every_transition_matrix_decays_with_c_and_rho(name):
    x, _, theta, found = case(name)
    identity = np.eye(len(theta))
    steps = identity - least_squares(name)[2][:, :, None] * x[:, None, :]
    transitions = identity[None]
    for lag in range(1, len(x) + 1):
        transitions = steps[lag - 1 :] @ transitions[: len(x) - lag + 1]
        assert np.linalg.norm(transitions, axis=(1, 2)).max() <= found.c * found.rho**lag


@every_case
def test_the_gain_stays_within_its_bound(name):
    largest = np.linalg.norm(least_squares(name)[2], axis=1).max()
    assert largest <= case(name).found.gain_bound < math.inf


@quickly_forgetting
def test_the_radii_settle_within_their_bounds(name):
    found = case(name).found
    horizon = math.floor(found.m_star) + 1
    assert horizon < 125
    assert found.c * found.rho**horizon < 1 <= found.c * found.rho ** (horizon - 1)
    assert found.radius_bound(horizon - 1) == math.inf
    assert found.asymptotic_radius < found.radius_bound(horizon + 1) < found.radius_bound(horizon)
    assert late_radius(name, method="exact") <= found.asymptotic_radius
    truncated = late_radius(name, method="truncated", horizon=horizon)
    assert truncated <= found.radius_bound(horizon) < math.inf


def test_the_bounds_are_close_in_the_steady_case():
    found, (information, errors, _) = case("steady").found, least_squares("steady")
    assert found.gamma_1 == pytest.approx(information.min())
    assert found.gamma_2 < 2 * information.max()
    assert errors[-1] <= found.asymptotic_error < 2.001 * errors[-1]


def _with_a_pause():
    x = paper_example(0).x
    x[100:120] = 0.0
    return x


@pytest.mark.parametrize("noise", [0.0, 0.2])
@pytest.mark.parametrize(
    "x",
    [
        pytest.param(np.zeros((50, 3)), id="still"),
        pytest.param(np.tile([0.1, 0.7, 0.3], (50, 1)), id="constant"),
        pytest.param(np.sin(0.3 * (np.arange(500)[:, None] - np.arange(3))), id="one sine"),
        pytest.param(_with_a_pause(), id="a pause"),
        pytest.param(paper_example(0, 19).x, id="less than a window"),
        pytest.param(np.zeros((0, 2)), id="empty"),
    ],
)
def test_unexcited_data_gives_infinities(x, noise):
    found = analysis.analyze(x, 20, noise_bound=noise)
    assert found.alpha == found.gamma_1 == 0.0
    assert found.beta < found.gamma_2 < math.inf
    assert found.c == found.m_star == found.gain_bound == math.inf
    assert found.asymptotic_error == found.asymptotic_radius == math.inf
    assert found.error_bound(10, 0.0) == found.radius_bound(10_000) == math.inf


def test_without_forgetting_only_the_error_has_a_bound():
    found = analysis.analyze(np.ones((9, 1)), 1, noise_bound=0.5, forgetting_factor=1.0)
    assert found.gamma_2 == found.m_star == found.radius_bound(50) == math.inf
    assert found.error_bound(4, 0.0) == pytest.approx(math.sqrt(4 * 0.25 / 1e-3))


@pytest.mark.parametrize("scale", [1e-160, 1e-40, 1e40])
@pytest.mark.parametrize("forgetting", [1e-6, 1e-4, 1 - 1e-16])
@pytest.mark.parametrize("covariance", [1e-40, 1e40])
def test_extreme_scales_give_no_nan(scale, forgetting, covariance):
    settings = {"forgetting_factor": forgetting, "initial_covariance": covariance}
    found = analysis.analyze(scale * paper_example(0, 60).x, 25, noise_bound=1e40, **settings)
    assert all(value >= 0 for value in (*found, found.error_bound(5, 1e40), found.radius_bound(99)))


def test_the_size_of_the_pieces_changes_nothing(monkeypatch):
    x = paper_example(5).x * np.linspace(1e-3, 1, 200)[:, None]
    whole = analysis.analyze(x, 30, noise_bound=0.2, initial_covariance=1.0)
    monkeypatch.setattr(implementation, "_PIECE", 3 * 16)
    pieces = analysis.analyze(x, 30, noise_bound=0.2, initial_covariance=1.0)
    assert pieces == pytest.approx(whole, rel=1e-9)
    # The start-up range seldom sets a gamma after its first piece, so look at it directly.
    values = np.linalg.eigvalsh(least_squares("forgetful")[0][:41])
    found = implementation._information_range(case("forgetful").x[:40], 0.6, 1e3)
    assert found == pytest.approx((values.min(), values.max()))


def test_the_last_window_of_a_long_sequence_counts():
    x = np.tile(np.eye(4), (25_000, 1))
    x[-1] *= 0.5
    assert analysis.excitation_levels(x, 8) == pytest.approx((1.25, 2.0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"regressors": np.ones(5)}, r"regressors must have shape .* \(5,\)"),
        ({"regressors": np.ones((4, 200))}, "n from 1 to 64"),
        ({"regressors": [["a"]]}, "regressors must hold real numbers"),
        ({"regressors": [[1.0], [math.nan]]}, "regressors must be finite.* row 1"),
        ({"window": 0}, "window"),
        ({"window": 2.5}, "window"),
        ({"noise_bound": -1}, "noise_bound"),
        ({"forgetting_factor": 0}, "forgetting_factor"),
        ({"forgetting_factor": 1.1}, "forgetting_factor"),
        ({"initial_covariance": 0}, "initial_covariance"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        analysis.analyze(**{"regressors": np.eye(2), "window": 2, "noise_bound": 0.1, **change})


def test_bad_input_to_the_other_calls_is_named():
    found = case("steady").found
    with pytest.raises(ValueError, match="samples"):
        found.error_bound(-1, 1.0)
    with pytest.raises(ValueError, match="initial_error"):
        found.error_bound(1, math.inf)
    with pytest.raises(ValueError, match="horizon"):
        found.radius_bound(0)
    with pytest.raises(ValueError, match="window"):
        analysis.excitation_levels(np.eye(2), -1)
