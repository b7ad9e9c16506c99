"""The library's names, arguments and fields as released. More may follow; none may change."""

import inspect

import pytest

import interval_estimator_ros
from interval_estimator_ros import (
    ArxEstimator,
    IntervalEstimator,
    Result,
    Status,
    analysis,
    control,
)

SIGNATURES = {
    IntervalEstimator: (
        "prior_lower, prior_upper, noise_bound, noise_center=0.0, drift_bound=0.0, "
        "drift_center=0.0, method='polytope', forgetting_factor=0.99, initial_covariance=1000.0, "
        "horizon=50, monotonic=True, *, restart_after=10, ratios=None"
    ),
    IntervalEstimator.update: (
        "self, x, y, *, noise_bound=None, noise_center=None, drift_bound=None, drift_center=None"
    ),
    IntervalEstimator.skip: "self, *, drift_bound=None, drift_center=None",
    IntervalEstimator.restart: "self",
    ArxEstimator.update: "self, u, y, when=True",
    analysis.analyze: (
        "regressors, window, *, noise_bound, forgetting_factor=0.99, initial_covariance=1000.0"
    ),
    analysis.excitation_levels: "regressors, window",
    analysis.Analysis.error_bound: "self, samples, initial_error",
    analysis.Analysis.radius_bound: "self, horizon",
    control.frequency_band: "u, y, period",
    control.Band.at: "self, frequencies",
    control.design: (
        "band, controller='pi', *, position=False, sensitivity=1.6, delay=0.0, bandwidth=None, "
        "gains=None"
    ),
}


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_arguments_keep_their_names_order_and_defaults(function):
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    released, now = SIGNATURES[function].split(", "), str(bare)[1:-1].split(", ")
    assert now[: len(released)] == released
    assert all("=" in added or added == "*" for added in now[len(released) :])


def test_the_exported_names():
    assert {"ArxEstimator", "IntervalEstimator", "Result", "Status"} <= set(
        interval_estimator_ros.__all__
    )
    assert {"Analysis", "analyze", "excitation_levels"} <= set(analysis.__all__)
    assert {"Band", "Design", "design", "frequency_band"} <= set(control.__all__)
    assert IntervalEstimator([0], [1], 0.1).horizon_too_short is False


def test_the_tuples_keep_their_length_since_programs_unpack_them():
    assert " ".join(Result._fields) == (
        "lower upper estimate status epoch samples rejected prediction ratios"
    )
    assert " ".join(analysis.Analysis._fields) == (
        "window forgetting_factor initial_covariance noise_bound alpha beta gamma_1 gamma_2 c rho "
        "m_star gain_bound asymptotic_error asymptotic_radius"
    )
    assert " ".join(control.Design._fields) == (
        "kp ki kd period verdict sensitivity gain_margin phase_margin delay_margin bandwidth "
        "command_noise reason"
    )


def test_the_statuses():
    assert {each.name: int(each) for each in Status} == {
        "WAITING": 0,
        "OK": 1,
        "REJECTED": 2,
        "RESTARTED": 3,
    }
