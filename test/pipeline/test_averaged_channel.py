"""Averaging from messages to reports: noise, faults, spikes, gaps and live changes."""

import dataclasses
import math

import numpy as np
import pytest

from interval_estimator_ros import Status
from interval_estimator_ros.pipeline import advice
from interval_estimator_ros.pipeline.checks import INSIDE, OUTSIDE, UNDECIDED
from interval_estimator_ros.timing.sample import Sample
from support.averaged_cases import steps
from support.noisy_runs import LAG, NOISE, SERVO, NoisyPlant, misses, play
from support.streams import Stream

U, Y = LAG.run(1, 2400)


def half_widths(stream):
    return {each.name: (each.upper - each.lower) / 2 for each in stream.channel.derived()}


def assert_right(stream, truth=LAG.truth, epoch=0, gain=0.02):
    assert not misses(stream, truth)
    assert (stream.last.rejected, stream.last.epoch) == (0, epoch)
    assert half_widths(stream)["gain"] < gain


def change(stream, **changes):
    stream.channel.change(dataclasses.replace(stream.channel.settings, **changes))


@pytest.mark.parametrize(("plant", "shares"), [(LAG, [1.2, 6, 1.2, 6]), (SERVO, [1.5, 12, 25])])
def test_a_noisy_sensor_gives_narrow_intervals_even_with_spikes(plant, shares):
    stream = play(plant.stream(), *plant.run(0, 4000, spikes=0.01))
    assert_right(stream, plant.truth)
    for each, share in zip(stream.channel.derived(), shares, strict=True):
        assert (each.upper - each.lower) / 2 < share / 100 * plant.truth[each.name]
        assert each.estimate == pytest.approx(plant.truth[each.name], rel=share / 200)
    assert 30 <= stream.channel.events["spike"] <= 50
    assert not advice.findings(stream.channel, advice.counts(stream.channel))


def test_an_output_that_the_other_estimate_rejects_is_kept_out_of_the_average():
    y = Y.copy()
    y[[1200, 1500, 1501, 1900]] += 50.0
    stream = play(LAG.stream(average__spike=None), U, y)
    assert not misses(stream, LAG.truth)
    assert (stream.last.rejected, stream.last.epoch) == (4, 0)
    assert stream.channel.last_rejection.reason == "it contradicted noise.bound"
    assert "set average.spike" in advice.findings(stream.channel, advice.counts(stream.channel))[1]


def test_a_spike_distance_that_cuts_into_the_noise_is_named():
    channel = play(LAG.stream(average__spike=NOISE), U[:500], Y[:500]).channel
    assert any("average.spike" in each for each in advice.findings(channel, advice.counts(channel)))


@pytest.mark.parametrize("restart_after", [0, 10])
def test_a_loss_of_gain_is_rejected_and_then_learnt(restart_after):
    u = np.resize(np.repeat([1.0, -0.5], 100), 2400)
    y = np.zeros(2400)
    for k in range(1, 2400):
        y[k] = y[k - 1] + (1 - math.exp(-0.05)) * ((1.0 if k < 1200 else 0.9) * u[k - 1] - y[k - 1])
    y += NOISE * np.random.default_rng(0).standard_normal(2400)
    stream = LAG.stream(estimator__restart_after=restart_after, expect__gain=[0.95, 1.05])
    channel = stream.channel
    assert channel.checks.verdict == UNDECIDED
    assert play(stream, u[:1200], y[:1200]).channel.checks.verdict == INSIDE
    assert channel.last_rejection is channel.last_restart is None
    statuses = [report.result.status for report in play(stream, u[1200:], y[1200:], 1200).reports]
    assert 1200 < statuses.index(Status.REJECTED) < 1300
    assert stream.last.rejected == stream.count(Status.REJECTED) + stream.count(Status.RESTARTED)
    assert channel.last_rejection.reason == "it contradicted average.bound"
    assert "average.bound" in " ".join(advice.findings(channel, advice.counts(channel)))
    assert stream.last.epoch == bool(restart_after)
    if restart_after:
        assert not misses(stream, {"gain": 0.9, "time_constant": 0.2})
        assert channel.last_restart.time == stream.reports[statuses.index(Status.RESTARTED)].time
        assert channel.checks.verdict == OUTSIDE
        channel.reset()
        assert channel.checks.verdict == UNDECIDED


def test_estimates_that_have_nothing_in_common_restart_at_once():
    """Here the prior is wrong, which the per-sample estimate cannot see through its wide bound."""
    stream = play(LAG.stream(prior__lower=[-1.0, 0.06], noise__bound=5.0), U[:800], Y[:800])
    assert stream.count(Status.RESTARTED) > 0 == stream.count(Status.REJECTED)
    assert all(np.all(report.result.lower <= report.result.upper) for report in stream.reports)


@pytest.mark.parametrize("signal", ["input", "output"])
@pytest.mark.parametrize(("length", "narrow"), [(3, True), (30, False)])
def test_a_short_gap_is_bridged_and_a_long_one_restarts_only_the_filter(signal, length, narrow):
    """No run between two gaps is long enough to get far through the filter's start-up."""
    gaps = np.where(np.arange(len(Y)) % 120 >= 120 - length, math.nan, 0.0)
    stream = play(LAG.stream(), *((U + gaps, Y) if signal == "input" else (U, Y + gaps)))
    assert_right(stream, gain=0.02 if narrow else 0.5)
    assert (half_widths(stream)["gain"] < 0.02) == narrow


@pytest.mark.parametrize("lost", [1, 3])
@pytest.mark.parametrize("denominator", [(0.03, 1.0), (0.0009, 0.03, 1.0)])
def test_outputs_that_are_lost_while_a_quick_machine_turns_move_no_interval(denominator, lost):
    """The bound covers the noise, and a straight line is off by far more."""
    pace = {"time_constant": 0.03} if len(denominator) == 2 else {"natural_frequency": 1 / 0.03}
    plant, rng = NoisyPlant(denominator, {"gain": 1.0} | pace, 0.04, 0.04), np.random.default_rng(0)
    u, y = plant.run(0, 3000)
    for step in np.flatnonzero(np.diff(u))[3::2]:
        y[step + rng.integers(0, 5) :][:lost] = math.nan
    stream = play(plant.stream(average__spike=None), u, y)
    assert_right(stream, plant.truth, gain=0.04)


def test_an_input_that_has_expired_is_not_bridged():
    """The plant drops each command two samples before the next, which has the same value."""
    stream, y, pole = LAG.stream(sampling__max_input_age=1.0, average__bound=1e-6), 0.0, 0.95
    for k in range(1, 1500):
        command, expired = (1.0, -0.5)[k // 250 % 2], k % 150 >= 148
        y = pole * y + (1 - pole) * (0.0 if expired else command)
        inputs = [math.nan if expired else command]
        stream.channel.sample(Sample(k, y, inputs, 1, (1, 1), (0.01, 0.01)))
    assert_right(stream, {"gain": 1.0}, gain=1e-3)


def test_an_output_whose_moment_is_in_doubt_is_bridged_but_reported():
    stream = LAG.stream(average__spike=None)
    for k in range(1, len(Y)):
        y, errors = (Y[k], None) if k % 50 else (77.0, [0.0, math.inf])
        stream.channel.sample(Sample(k, y, [U[k - 1]], 1, (1, 1), (0.01, 0.01), errors))
    assert_right(stream)
    assert stream.reports[49].output == 77.0


def test_the_sensors_accuracy_and_the_noises_centre_leave_the_average_alone():
    stated = {"noise.output_sensor": 0.1, "noise.input_sensor": 0.05, "noise.center": 0.01}
    with_them, without = (play(LAG.stream(**given), U, Y) for given in (stated, {}))
    assert half_widths(with_them) == pytest.approx(half_widths(without), rel=0.02)


def test_a_motor_with_friction_gives_its_feedforward_constants():
    """volts = ks sign(speed) + kv speed + ka acceleration"""
    ks, kv, ka = 0.3, 2.0, 0.4
    rng = np.random.default_rng(0)
    u, y, pole = 6 * steps(rng, 1, 2000, hold=60)[0], np.zeros(2000), math.exp(-0.01 * kv / ka)
    for k in range(1, 2000):
        y[k] = pole * y[k - 1] + (1 - pole) * (u[k - 1] - ks * np.sign(y[k - 1])) / kv
    stream = LAG.stream(inputs=["u", "sign(y)"], average__bound=0.002, average__spike=None)
    for k in range(2000):
        for topic, value in enumerate((u[k], y[k], y[k])):
            stream.send(topic, k * 10_000_000, float(value))
    truth = {"ks": ks, "kv": kv, "ka": ka}
    assert not misses(stream, truth)
    assert all(half_widths(stream)[name] < 0.05 * value for name, value in truth.items())


def test_a_drifting_gain_is_followed_with_average_drift_alone():
    gain = 1.004 ** (np.arange(1500) / 100)
    u, y = LAG.run(2, 1500, gain=gain)
    stream = play(LAG.stream(average__drift=0.005), u, y)
    assert_right(stream, {"gain": gain[-1], "time_constant": 0.2}, gain=0.04)
    assert misses(stream, {"gain": 1.0})


def test_an_integrator_has_no_averaged_form_and_is_rejected():
    stream = play(LAG.stream(), U[:1000], np.cumsum(np.r_[0.0, 0.01 * U[:999]]))
    assert stream.channel.last_rejection.reason == "it contradicted average.bound"
    assert all(report.result.ratios[0][1] > 100 for report in stream.reports[400:])


@pytest.mark.parametrize(
    ("changes", "restarts"),
    [
        ({"average_bound": 0.008}, False),
        ({"expect": (("kv", (0.9, 1.1)),)}, False),
        ({"average_bound": 0.011}, True),
        ({"average_time": 0.6}, True),
        ({"average_spike": 0.2}, True),
    ],
)
def test_a_live_change_restarts_unless_the_intervals_are_still_justified(changes, restarts):
    stream = play(LAG.stream(), U[:600], Y[:600])
    change(stream, **changes)
    assert [each.verdict for each in stream.channel.checks] == [INSIDE] * ("expect" in changes)
    assert_right(play(stream, U[600:1800], Y[600:1800], 600), epoch=int(restarts))
    assert bool(stream.channel.last_restart) == restarts


def test_a_tighter_bound_narrows_and_averaging_can_be_switched_on_and_off():
    stream = play(LAG.stream(average__time=0.0, average__bound=0.05), U[:200], Y[:200])
    assert [each.name for each in stream.channel.derived()] == ["gain", "time_constant"]
    change(stream, average_time=LAG.time)
    assert half_widths(play(stream, U[200:1200], Y[200:1200], 200))["kv"] > 0.04
    change(stream, average_bound=LAG.bound)
    assert_right(play(stream, U[1200:], Y[1200:], 1200), epoch=1)
    change(stream, average_time=0.0)
    assert list(half_widths(stream)) == ["gain", "time_constant"]


def test_nothing_seen_while_disabled_reaches_the_average():
    stream = play(LAG.stream(average__spike=None, noise__bound=10.0), U[:1000], Y[:1000])
    change(stream, enabled=False)
    play(stream, U[1000:1003], Y[1000:1003] + 3.0, 1000)
    change(stream, enabled=True)
    assert_right(play(stream, U[1003:], Y[1003:], 1003))


def test_without_a_unit_of_time_nothing_is_given_in_seconds():
    stream = Stream(
        {"timed": False}, model__na=1, model__nb=1, average__time=0.5, average__bound=0.01
    )
    found = half_widths(play(stream, U[:1000], Y[:1000]))
    assert [name for name, width in found.items() if width == math.inf] == ["time_constant", "ka"]
