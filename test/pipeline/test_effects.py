"""Each estimation setting has its effect, from the start and when it is changed live."""

import dataclasses

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.settings.checking import checked
from support.plants import PAPER_THETA, PRIOR, paper_example
from support.streams import INPUT, OUTPUT, PERIOD, Stream, settings

RUN = paper_example(3, 200)
GAIN = ([[0, 0, 1, 1]], [1, 1, 0, 0])


@pytest.mark.parametrize(
    ("key", "value", "argument", "method"),
    [
        ("noise.bound", 0.3, "noise_bound", "polytope"),
        ("noise.center", 0.01, "noise_center", "exact"),
        ("prior.lower", [-1.401, -4, -4, -4], "prior_lower", "polytope"),
        ("prior.upper", [4, 4, 0.601, 4], "prior_upper", "polytope"),
        ("drift.bound", 0.001, "drift_bound", "polytope"),
        ("drift.center", 1e-5, "drift_center", "exact"),
        ("estimator.method", "exact", "method", "polytope"),
        ("estimator.forgetting_factor", 0.6, "forgetting_factor", "exact"),
        ("estimator.initial_covariance", 0.1, "initial_covariance", "exact"),
        ("estimator.horizon", 15, "horizon", "truncated"),
        ("estimator.monotonic", False, "monotonic", "exact"),
    ],
)
def test_a_setting_acts_as_the_library_argument(key, value, argument, method):
    arguments = {"prior_lower": PRIOR[0], "prior_upper": PRIOR[1], "noise_bound": 0.2}
    library = IntervalEstimator(**{**arguments, "method": method, argument: value}, ratios=GAIN)
    for x, y in zip(RUN.x[2:], RUN.y[2:], strict=True):
        expected = library.update(x, y)
    changed = Stream(**{"estimator.method": method, key: value}).play(RUN).last
    usual = Stream(estimator__method=method).play(RUN).last
    ends = np.r_[changed.lower, changed.upper]
    assert ends == pytest.approx(np.r_[expected.lower, expected.upper], abs=1e-5)
    assert ends != pytest.approx(np.r_[usual.lower, usual.upper], abs=1e-4)


@pytest.mark.parametrize(("restart_after", "epochs"), [(0, 0), (10, 1)])
def test_restart_after_decides_whether_a_changed_plant_is_learnt_again(restart_after, epochs):
    after = PAPER_THETA * [1, 1, 0.5, 1]
    run = paper_example(0, 600, np.where(np.arange(600)[:, None] < 300, PAPER_THETA, after))
    last = Stream(estimator__restart_after=restart_after).play(run).last
    assert last.epoch == epochs
    assert np.all((last.lower <= after) & (after <= last.upper)) == bool(epochs)


@pytest.mark.parametrize(
    ("change", "restarts"),
    [
        ({"noise.bound": 0.21}, False),
        ({"noise.bound": 0.25, "noise.center": 0.02}, False),
        ({"drift.bound": 0.0}, False),
        ({"publish.period": 1.0}, False),
        ({"noise.bound": 0.31}, True),
        ({"noise.center": 0.02}, True),
        ({"noise.output_sensor": 0.01}, True),
        ({"noise.input_sensor": 0.01}, True),
        ({"drift.bound": 2e-4}, True),
        ({"drift.center": 1e-5}, True),
        ({"prior.upper": 5.0}, True),
        ({"estimator.method": "exact"}, True),
    ],
)
def test_a_live_change_restarts_unless_the_old_intervals_are_still_justified(change, restarts):
    start = {"noise.bound": 0.3, "drift.bound": 1e-4}
    stream = Stream(**start).play(RUN, range(100))
    stream.channel.change(checked(settings(**{**start, **change})))
    stream.play(RUN, range(100, 200)).assert_sound(least_used=195, epoch=int(restarts))
    assert stream.reports[100].result.status is (Status.RESTARTED if restarts else Status.OK)
    assert (stream.last.samples < 100) == restarts


def test_a_tighter_bound_narrows_the_intervals_from_then_on():
    kept, tightened = (Stream(noise__bound=0.4).play(RUN, range(100)) for _ in range(2))
    tightened.channel.change(checked(settings()))
    widths = [(s.play(RUN, range(100, 200)).last.upper - s.last.lower) for s in (kept, tightened)]
    assert np.all(widths[1] < 0.5 * widths[0])


def test_a_tighter_bound_does_not_apply_to_samples_from_before_it():
    stream = Stream(sampling__hold_inputs=True).play(RUN, range(100))
    for k in range(100, 200):
        stream.send(OUTPUT, k * PERIOD, RUN.y[k])
    stream.channel.change(checked(settings(sampling__hold_inputs=True, noise__bound=0.01)))
    for k in range(100, 200):
        stream.send(INPUT, k * PERIOD, RUN.u[k])
    stream.assert_sound(least_used=197)


def test_counts_go_on_across_a_change_of_estimator():
    stream = Stream(noise__bound=0.1, estimator__restart_after=0).play(RUN, range(100))
    rejected = stream.last.rejected
    stream.channel.reset()
    stream.channel.change(checked(settings()))
    stream.play(RUN, range(100, 200))
    assert (stream.last.epoch, stream.last.rejected) == (2, rejected)
    assert rejected


def test_a_reset_is_announced_with_the_prior():
    stream = Stream().play(RUN, range(100))
    stream.channel.reset()
    result = stream.play(RUN, [100]).last
    assert (result.status, result.epoch, result.samples) == (Status.RESTARTED, 1, 0)
    assert np.array_equal([result.lower, result.upper], PRIOR)


def test_nothing_seen_while_disabled_is_used_even_as_a_lag():
    lifted = RUN._replace(y=np.where(abs(np.arange(200) - 100) < 20, 9.0, RUN.y))
    stream = Stream().play(lifted, range(81))
    for enabled, samples in ((False, range(81, 120)), (True, range(120, 200))):
        stream.channel.change(dataclasses.replace(stream.settings, enabled=enabled))
        stream.play(lifted, samples)
    stream.assert_sound(least_used=156)
    assert {report.result.status for report in stream.reports[81:122]} == {Status.WAITING}
