"""Each proof on its own, against the same formula in exact fractions.

The estimator widens every sample a little, which would hide an allowance that is missing here.
"""

from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

from interval_estimator_ros.core.paper.window import Window
from interval_estimator_ros.core.polytope.enclosure import Enclosure
from interval_estimator_ros.core.polytope.halfspaces import HalfSpaces
from interval_estimator_ros.core.polytope.newest import strip_bounds
from interval_estimator_ros.core.ratios import Ratios
from interval_estimator_ros.core.rounding import Box

exact = np.vectorize(Fraction, otypes=[object])
N = 3


@pytest.fixture(params=range(12))
def rng(request):
    return np.random.default_rng(request.param)


def random_box(rng, width=1.0):
    center = rng.standard_normal(N)
    return Box(center - width * rng.random(N), center + width * rng.random(N))


def drift_between(lower, upper):
    return np.array([lower, upper, np.maximum(-lower, upper)])


def random_drift(rng, size):
    return drift_between(*np.sort(rng.uniform(-size, size, (2, N)), axis=0))


def support(direction, lower, upper):
    return np.maximum(direction * exact(lower), direction * exact(upper)).sum()


def assert_just_above(bound, truth):
    assert truth <= Fraction(bound) <= truth + Fraction(1e-9)


def test_a_box_bounds_every_direction(rng):
    box, directions = random_box(rng, 1e-12), rng.standard_normal((20, N))
    assert (exact(box.center) - exact(box.radius) <= exact(box.lower)).all()
    assert (exact(box.center) + exact(box.radius) >= exact(box.upper)).all()
    for direction, bound in zip(exact(directions), box.support(directions), strict=True):
        assert_just_above(bound, support(direction, box.lower, box.upper))


def six_samples(rng, box, drifts):
    """Return a pool, its samples' rows in fractions, and the step of drift before each sample."""
    pool, given, steps = HalfSpaces(box, 20), [], []
    for _ in range(6):
        steps.append(random_drift(rng, 0.1 * drifts))
        if drifts:
            pool.move(steps[-1])
            pool.widen(box)
        pool.add(rng.standard_normal(N), rng.standard_normal(), 0.1, 4.0)
        given.extend(exact(pool.rows[pool.count - 2 : pool.count]))
    return pool, given, steps


def literal_bound(direction, rows, weights, given, steps, box):
    truth, combined = 0, exact(np.zeros(N))
    for time, step in enumerate(steps):
        truth += support(combined, *step[:2])
        for row, weight in zip(rows, exact(weights), strict=True):
            if row // 2 == time:
                combined = combined + weight * given[row][:N]
                truth -= weight * given[row][N]
    return truth + support(exact(direction) - combined, box.lower, box.upper)


@pytest.mark.parametrize("drifts", [False, True])
def test_the_certificate_holds_for_any_weights(rng, drifts):
    box = random_box(rng)
    pool, given, steps = six_samples(rng, box, drifts)
    chosen, weights = rng.integers(0, 12, (8, N + 1)), 100 * rng.random((8, N + 1))
    # What is left of each direction is then rounding error alone, as it is in a solved program.
    directions = (weights[:, :, None] * pool.rows[2 * N + chosen, :N]).sum(axis=1)
    bounds = pool.certify(directions, 2 * N + chosen, weights, box)
    for bound, *program in zip(bounds, directions, chosen, weights, strict=True):
        assert_just_above(bound, literal_bound(*program, given, steps, box))


def test_the_certificate_holds_for_any_weights_on_the_newest_samples(rng):
    box, signed = random_box(rng), 100 * rng.standard_normal((8, N + 1))
    pool, given, steps = six_samples(rng, box, drifts=True)
    directions = signed.dot(pool.normals[-N - 1 :])
    bounds = pool.certify_newest(directions, signed, box)
    for bound, direction, weights in zip(bounds, directions, signed, strict=True):
        rows = np.arange(10 - 2 * N, 12, 2) + (weights < 0)
        assert_just_above(bound, literal_bound(direction, rows, abs(weights), given, steps, box))


def test_one_strip_bounds_each_parameter_given_the_others(rng):
    box, x = random_box(rng), rng.standard_normal(N)
    target = x.dot(box.center) + rng.choice([-0.9, 0.9]) * np.abs(x).dot(box.radius)
    bounds = strip_bounds(x, target, 1e-6, box)
    for bound, (sign, i) in zip(bounds, product([1, -1], range(N)), strict=True):
        weight = sign / Fraction(x[i])
        rest = support(sign * exact(np.eye(N)[i]) - weight * exact(x), box.lower, box.upper)
        assert_just_above(bound, weight * Fraction(target) + abs(weight) * Fraction(1e-6) + rest)
    assert strip_bounds(x, target, 100.0, box) is None


def test_the_solver_sees_each_half_space_widened_by_the_drift_since(rng):
    box = random_box(rng)
    pool, given, steps = six_samples(rng, box, drifts=True)
    for row, (*normal, offset) in enumerate(given):
        since = sum(support(np.array(normal), *step[:2]) for step in steps[row // 2 + 1 :])
        assert pool.rows[2 * N + row, N] == pytest.approx(float(offset - since))


@pytest.mark.parametrize("drifts", [False, True])
def test_the_window_holds_for_any_gains(rng, drifts):
    start = random_box(rng, 1e-6)
    window, x, targets = Window(start, 10), rng.standard_normal((6, N)), rng.standard_normal(6)
    steps = [random_drift(rng, 1.0 * drifts)[:2] for _ in x]
    for row, target, drift in zip(x, targets, steps, strict=True):
        gain = rng.uniform(-1, 1, N)
        step = window.propose(row, target, 1e-3, gain, Box(*drift) if drifts else None)
        window.commit(step, step.center, step.radius)
    for i in range(N):
        for sign in (1, -1):
            weights, rest, truth = sign * exact(step.weights[i]), sign * exact(np.eye(N)[i]), 0
            for k in reversed(range(6)):
                rest = rest - weights[k] * exact(x[k])
                truth += weights[k] * Fraction(targets[k]) + abs(weights[k]) * Fraction(1e-3)
                truth += support(rest, *steps[k])
            truth += support(rest, start.lower, start.upper)
            assert_just_above(sign * step.center[i] + step.radius[i], truth)


def test_the_enclosure_holds_through_turns_and_moves(rng):
    theta, box = exact(rng.uniform(-1, 1, N)), Box(np.full(N, -4.0), np.full(N, 4.0))
    pool = HalfSpaces(box, 40)
    enclosure = Enclosure(pool, box)
    drift = drift_between(np.full(N, -1e-6), np.full(N, 3e-6))
    for k in range(24):
        x = rng.standard_normal() + 1e-2 * rng.standard_normal(N)
        if k >= 12:
            theta = theta + exact(np.where(rng.random(N) < 0.5, *drift[:2]))
            pool.move(drift)
            pool.widen(box)
        pool.add(x, float(exact(x).dot(theta)), 1e-14, np.abs(x).dot(box.magnitude))
        if k % 5 == 4:
            enclosure.turn(box)
        elif k % 3:
            enclosure.tighten(20, box)
        center, error = enclosure.drifted()
        for probe in (x, *rng.standard_normal((3, N))):
            radius = np.abs(probe.dot(enclosure.generators)).sum() + np.abs(probe).dot(error)
            assert abs(exact(probe).dot(theta) - Fraction(probe.dot(center))) <= radius
    assert np.abs(x.dot(enclosure.generators)).sum() < 1e-2


def test_a_ratio_is_rounded_outward(rng):
    theta, numerators, denominator = rng.standard_normal(N), *rng.standard_normal((2, 8, N))
    intervals = Ratios(numerators, denominator[0]).over(Box(theta, theta))
    truths = exact(numerators).dot(exact(theta)) / (1 + exact(denominator[0]).dot(exact(theta)))
    for (lower, upper), truth in zip(intervals, truths, strict=True):
        assert_just_above(upper, truth)
        assert_just_above(-lower, -truth)


@pytest.mark.parametrize("size", [1e-17, 1e-3, 0.3])
def test_a_ratio_stays_inside_whichever_way_theta_drifts(rng, size):
    theta, numerators, denominator = rng.standard_normal(N), *rng.standard_normal((2, 4, N))
    ratios, box, step = Ratios(numerators, denominator[0]), Box(theta, theta), size * rng.random(N)
    intervals = ratios.over(box)
    least = ratios.denominator_sizes(box.support(ratios.directions))[0]
    for count in range(1, 4):
        intervals, least = ratios.drifted(intervals, least, step)
        for corner in product([-count, count], repeat=N):
            moved = exact(theta) + corner * exact(step)
            truths = exact(numerators).dot(moved) / (1 + exact(denominator[0]).dot(moved))
            assert all(a <= truth <= b for (a, b), truth in zip(intervals, truths, strict=True))
    assert least > 0 or size > 0.1


def test_a_ratio_whose_bound_overflowed_is_unbounded_at_that_end():
    ratios, box = Ratios(np.ones((1, 1)), np.zeros(1)), Box(-np.ones(1), np.ones(1))
    ((lower, upper),) = ratios.intervals(np.array([0.0, 0.0, np.nan, 1.0]), box)
    assert (lower, upper) == (pytest.approx(-1.0), np.inf)


def test_the_box_rows_survive_underflow():
    box = Box(np.array([-1e50, -1e-300]), np.array([1e-300, 1e50]))
    rows = exact(HalfSpaces(box, 4).rows[:4])
    for corner in (box.lower, box.upper):
        assert (rows.dot(exact(np.append(corner, 1.0))) <= 0).all()


@pytest.mark.parametrize("point", [0.0, 1e300, np.inf, np.nan])
def test_making_room_keeps_what_is_needed_whatever_the_vertices_are(point):
    rng = np.random.default_rng(0)
    pool = HalfSpaces(random_box(rng), 30)
    while not pool.full:
        pool.add(rng.standard_normal(N), rng.standard_normal(), 0.1, 4.0)
    before, needed = pool.rows.copy(), np.arange(15, 60, 2)
    with np.errstate(all="ignore"):
        moved = pool.keep(needed, np.array([[point, 0.0, 0.0, 1.0]]))
    assert not pool.full
    assert all(a < b < pool.count for a, b in pairwise(moved[needed]))
    np.testing.assert_array_equal(pool.rows[moved[needed]], before[needed])
    np.testing.assert_array_equal(pool.rows[: 2 * N], before[: 2 * N])


def drifted_pool(rng, box):
    """Return a full pool, with a different step of drift before each sample."""
    pool = HalfSpaces(box, 30)
    while not pool.full:
        pool.move(random_drift(rng, 0.1))
        pool.add(rng.standard_normal(N), rng.standard_normal(), 0.1, 4.0)
    return pool


def test_making_room_and_rescaling_leave_the_certificates_as_they_were(rng):
    box = random_box(rng)
    pool = drifted_pool(rng, box)
    chosen, weights = rng.integers(2 * N, 60, (4, N)), rng.random((4, N))
    directions = rng.standard_normal((4, N))
    before = pool.certify(directions, chosen, weights, box)
    chosen = pool.keep(chosen, np.append(box.center, 1.0)[None, :])[chosen]
    np.testing.assert_array_equal(pool.certify(directions, chosen, weights, box), before)
    normals = pool.rows[chosen, 0]
    assert not pool.rescale(box)
    assert pool.rescale(Box(1e9 * box.lower, 1e9 * box.upper))
    weights *= normals / pool.rows[chosen, 0]
    np.testing.assert_array_equal(pool.certify(directions, chosen, weights, box), before)


def test_an_old_half_space_does_not_refute_a_box_that_has_drifted_out_of_it():
    pool = HalfSpaces(Box(np.zeros(1), np.full(1, 2.0)), 4)
    pool.add(np.ones(1), 0.0, 0.1, 2.0)
    now = Box(np.ones(1), np.ones(1))
    pool.move(drift_between(np.zeros(1), np.ones(1)))
    assert pool.certify(np.zeros((1, 1)), np.array([[2]]), np.ones((1, 1)), now) >= 0.0
