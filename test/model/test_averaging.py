"""The averaging filter and the change of form, against scipy's filter and linear programs."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, signal

from interval_estimator_ros.model.averaged_form import AveragedForm, drift_share
from interval_estimator_ros.model.averaging import Lags, RowFilter, averaged_rows, stride
from interval_estimator_ros.model.regressor import Structure
from support.averaged_cases import PLANTS
from support.noisy_runs import SERVO, play


def lagged(values, na, time):
    pole = math.exp(-1 / time)
    for _ in range(na + 1):
        values = signal.lfilter([1 - pole], [1, -pole], values, axis=0)
    return values


@pytest.mark.parametrize(("na", "time"), [(0, 3.0), (1, 20.0), (2, 33.3), (4, 7.5)])
def test_the_rows_are_those_of_a_filter_that_had_been_running(na, time):
    """What came before the start changes them by no more than their factor allows, and fades."""
    values = np.random.default_rng(na).standard_normal((3000, 2))
    running = lagged(values, na, time)[999:]
    rows, factors = averaged_rows(values[1000:], na, time)
    expected = running[:: stride(time)][-len(rows) :]
    allowed = (factors[:, None] - 1) * np.abs(running).max(axis=0)
    assert np.all(np.abs(rows - expected) <= allowed + 1e-12)
    assert factors[-1] == pytest.approx(1.0, abs=1e-12)
    assert factors[len(rows) // 4] < 1.01


@pytest.mark.parametrize("na", range(4))
def test_a_kick_at_the_start_leaves_no_trace(na):
    """Noise in the first lags acts like a starting state, and is what a fixed wait is for."""
    kick = np.zeros((200, 1))
    kick[:na] = 1e6
    assert np.abs(averaged_rows(kick, na, 10.0)[0]).max() < 1e-8


def test_a_rows_slack_covers_the_filters_rounding():
    """The signals are large and nearly constant, so their difference is mostly rounding error."""
    lags = Lags(1, 4.0, 2)
    row_filter = RowFilter(AveragedForm(Structure(1, (1,), (1,), False)), lags, 0.0, 0.0)
    lines = 1e6 / 3 + 1e-9 * np.random.default_rng(0).standard_normal((240, 3))
    pole, first, second = Fraction(lags.pole), 0, 0
    for before, u, y in lines.tolist():
        exact = np.array([Fraction(before) - Fraction(y), Fraction(u), Fraction(y)])
        first = pole * first + (1 - pole) * exact
        second = pole * second + (1 - pole) * first
    for block in lines.reshape(-1, 2, 3):
        row = row_filter.add(np.array([block, 0 * block]), 0.0)
    off = np.abs([Fraction(value) for value in row.values] - second).astype(float)
    assert np.all((off > 0) & (off <= row.slack) & (row.slack < 1e-6))


def test_a_run_that_ends_before_its_anchors_has_no_row():
    rows, factors = averaged_rows(np.ones((20, 3)), 2, 10.0)
    assert (rows.shape, factors.shape) == ((0, 3), (0,))


@pytest.mark.parametrize("plant", PLANTS.values(), ids=PLANTS)
def test_the_physical_parameters_drift_is_carried_to_the_arx_ones(plant):
    form = AveragedForm(Structure(*plant))
    psi = np.random.default_rng(0).uniform(1, 20, form.structure.size)
    theta = np.array(plant.arx(psi.tolist())[0], float)
    assert form.sizes(theta, theta, form.largest_q(theta, theta)) == pytest.approx(psi)
    bound = form.arx_drift(theta, theta, 1e-3)
    exact = np.array([Fraction(value) for value in psi])
    corners = itertools.product([Fraction(999, 1000), Fraction(1001, 1000)], repeat=len(psi))
    moved = np.array([plant.arx(exact * corner)[0] for corner in corners]) - plant.arx(exact)[0]
    largest = np.abs(moved).max(axis=0).astype(float)
    assert np.all(largest <= bound)
    assert bound == pytest.approx(largest, rel=0.01)


def test_drift_compounds_and_is_unlimited_while_the_period_is_unknown():
    assert drift_share(0.5, 0.1, 3) == pytest.approx(0.95**-3 - 1)
    assert drift_share(0.5, math.inf, 1) >= 1e50
    assert drift_share(0.5, math.inf, 0) == 0.0


def test_the_intervals_are_about_as_narrow_as_the_averaged_rows_allow():
    u, y = SERVO.run(0, 3000)
    channel = play(SERVO.stream(), u, y).channel
    # y = phi' (x + y for the a) + w, with phi = theta / (1 + a1 + a2)
    rows = np.column_stack([y[2:] - y[1:-1], y[2:] - y[:-2], u[1:-1], u[:-2], y[2:]])
    rows, factors = averaged_rows(rows, 2, SERVO.time / 0.01)
    faces = np.vstack([rows[:, :4], -rows[:, :4]])
    limits = np.r_[rows[:, 4], -rows[:, 4]] + SERVO.bound * np.tile(factors, 2)

    def quantities(phi):
        theta = phi / (1 - phi[0] - phi[1])
        poles = np.log(np.roots([1, *theta[:2]]).astype(complex)) / 0.01
        frequency = math.sqrt(poles.prod().real)
        return np.array([*theta, phi[2] + phi[3], frequency, -poles.sum().real / 2 / frequency])

    # Each quantity is nearly linear over the set, so its slope leads to its extreme vertices.
    middle = np.linalg.lstsq(rows[:, :4], rows[:, 4], rcond=None)[0]
    slopes = np.transpose([quantities(middle + 1e-5 * e) - quantities(middle) for e in np.eye(4)])
    free = {"bounds": (None, None), "method": "highs"}
    found = [
        quantities(optimize.linprog(slope / abs(slope).max(), faces, limits, **free).x)
        for slope in np.vstack([slopes, -slopes])
    ]
    for interval, values in zip(channel.intervals(), np.transpose(found), strict=True):
        most = 2.2 if interval.name == "damping_ratio" else 1.25
        assert 0.95 < (interval.upper - interval.lower) / np.ptp(values) < most, interval
