"""Inputs whose timing is awkward, from messages to intervals and advice."""

import math

import numpy as np
import pytest

from interval_estimator_ros.pipeline import advice
from interval_estimator_ros.settings.units import SECOND
from support.commands import analyzed, write_config
from support.plants import simulate
from support.recordings import recording
from support.streams import INPUT, OUTPUT, PERIOD, START, Stream

THETA = np.array([-0.9, 0.2])
LAG = {"model__na": 1, "model__nb": 1, "noise__bound": 0.001}


def lag(u, share=1.0):
    return simulate(THETA, 1, share * u, np.random.default_rng(1).uniform(-1e-3, 1e-3, len(u))).y


def steps(count, length):
    return np.repeat(np.random.default_rng(0).uniform(-1, 1, count), length)[:count]


def findings(stream):
    return " ".join(advice.findings(stream.channel, advice.counts(stream.channel)))


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize("length", [1, 5])
def test_a_second_publisher_of_zeros_is_named_and_misleads_nothing(hold, share, length):
    u, stream = steps(300, length), Stream(**LAG, sampling__hold_inputs=hold)
    y = lag(u, share)
    for k in range(-3, 300):
        if k >= 0:
            stream.send(OUTPUT, k * PERIOD, y[k])
        stream.send(INPUT, k * PERIOD, u[max(k, 0)])
        stream.send(INPUT, int((k + share) * PERIOD), 0.0)
    stream.assert_sound(least_used=290, theta=THETA)
    assert "second publisher of the input" in findings(stream)
    assert "hold_inputs" not in findings(stream)


@pytest.mark.parametrize(
    ("changes", "advised"),
    [({}, True), ({"sampling__hold_inputs": True}, False), ({"sampling__max_input_age": 1}, False)],
)
def test_a_setting_that_is_set_is_not_advised(changes, advised):
    u = steps(300, 5)
    stream = Stream(**LAG, **changes)
    for k, y in enumerate(lag(u)):
        stream.send(INPUT, k * PERIOD, math.nan if k % 10 == 9 else u[k])
        stream.send(OUTPUT, k * PERIOD, y)
    stream.assert_sound(least_used=265, theta=THETA)
    assert "u was not known" in findings(stream)
    assert ("hold_inputs" in findings(stream)) == advised


def test_commands_at_a_keyboards_pace_are_held():
    rng, u, sent = np.random.default_rng(0), np.zeros(3000), {}
    k = 0
    while k < 2900:  # a key repeats for a while, and then the hand rests
        u[k:] = rng.uniform(-1, 1)
        repeats = range(k, k + 3 * int(rng.integers(1, 8)), 3)
        sent.update(dict.fromkeys(repeats, u[k]))
        k = repeats[-1] + int(rng.integers(30, 100))
    stream = Stream(**LAG)
    for k, y in enumerate(lag(u)):
        stream.sampler.advance(k * PERIOD)
        stream.send(OUTPUT, k * PERIOD, y)
        if k in sent:
            stream.send(INPUT, k * PERIOD, sent[k], stamp=0)
    stream.assert_sound(least_used=2700, theta=THETA)


def test_a_lost_step_is_bounded_by_its_neighbours_and_a_steady_one_costs_nothing():
    u, stream = steps(400, 10), Stream(**LAG)
    for k, y in enumerate(lag(u)):
        if k not in (100, 205):
            stream.send(INPUT, k * PERIOD, u[k])
        stream.send(OUTPUT, k * PERIOD, y)
    stream.assert_sound(least_used=399, theta=THETA)
    doubts = {k: report.errors[1] for k, report in enumerate(stream.reports) if report.errors}
    assert doubts == {101: pytest.approx(abs(u[100] - u[99]) / 2)}


@pytest.mark.parametrize(("speed", "used"), [(0.4, 990), (1.0, 990), (3.0, 890)])
def test_stamps_in_simulated_time_meet_commands_in_wall_time_through_a_pause(speed, used):
    """In its first second, a fast simulation looks like a burst that is arriving."""
    u, stream = steps(1000, 1), Stream(**LAG, sampling__hold_inputs=True)
    for k, y in enumerate(lag(u)):
        wall = int(k * PERIOD / speed) + 5 * SECOND * (k > 500)
        stream.sampler.advance(wall)
        stream.send(OUTPUT, wall, y, stamp=(k + 1) * PERIOD)
        stream.send(INPUT, wall + 1000, u[k], stamp=0)
    stream.assert_sound(least_used=used, theta=THETA)
    lower, upper = stream.channel.derived()[1][1:3]
    assert lower <= -0.01 / math.log(0.9) <= upper < 1.01 * lower


def test_a_stall_of_the_recorder_holds_up_commands_too():
    u, stream = steps(600, 7), Stream(**LAG, sampling__hold_inputs=True)
    for k, y in enumerate(lag(u)):
        wall = 320 * PERIOD + k if 300 <= k < 320 else k * PERIOD + 1000
        stream.sampler.advance(wall)
        stream.send(OUTPUT, wall, y, stamp=START + k * PERIOD)
        if k % 7 == 0:
            stream.send(INPUT, wall + 1, u[k], stamp=0)
    stream.assert_sound(least_used=590, theta=THETA)


def test_a_late_command_restarts_an_epoch_that_is_on_another_clock():
    u, stream = np.ones(400), Stream(**LAG, sampling__hold_inputs=True)
    stream.send(INPUT, 0, 1.0, stamp=0)
    for k, y in enumerate(lag(u)):
        stream.sampler.advance(k * PERIOD)
        stream.send(OUTPUT, k * PERIOD, y, stamp=(k + 1) * PERIOD)
    stream.send(INPUT, 50 * PERIOD, 2.0, stamp=0)
    assert "too late" in stream.channel.epoch.reason


def test_stamps_that_never_advance_are_not_used():
    u, stream = steps(300, 3), Stream(**LAG)
    for k, y in enumerate(lag(u)):
        stream.sampler.advance(k * PERIOD)
        stream.send(OUTPUT, k * PERIOD, y, stamp=SECOND)
        stream.send(INPUT, k * PERIOD + 1, u[k], stamp=0)
    stream.assert_sound(least_used=295, theta=THETA)


@pytest.mark.parametrize(("name", "before"), [("neato_square", 23), ("neato_tour", 45)])
def test_a_real_bases_uneven_odometry_is_used(tmp_path, name, before):
    """`before` outputs come before the first command."""
    pytest.importorskip("rosbags")
    signals = ("/cmd_vel.angular.z", "/odom.twist.twist.angular.z")
    model = {"model": {"na": 1, "nb": 2, "nk": 2}, "noise": {"bound": 50.0}}
    result = analyzed(recording(name), write_config(tmp_path / "c.yaml", *signals, **model))
    assert (result["rejected"], result["epoch"]) == (0, 0)
    assert result["used"] >= 0.85 * (result["used"] + result["skipped"] - before)


@pytest.mark.parametrize("speed", [0.4, 2.0])
@pytest.mark.parametrize("wander", [0.0, 0.1, 0.4])
def test_commands_just_before_their_outputs_when_stamps_run_at_another_speed(speed, wander):
    u, stream, rng = steps(600, 1), Stream(**LAG), np.random.default_rng(0)
    walls = np.cumsum(PERIOD * (1 / speed + rng.exponential(wander, 600))).astype(int).tolist()
    for k, (wall, y) in enumerate(zip(walls, lag(u), strict=True)):
        stream.sampler.advance(wall)
        stream.send(INPUT, wall, u[k], stamp=0)
        stream.send(OUTPUT, wall + 1000, y, stamp=(k + 1) * PERIOD)
    stream.assert_sound(least_used=480, theta=THETA)


def test_a_skew_does_not_hide_behind_the_delay_of_a_burst():
    u, stream, period = steps(200, 1), Stream(**LAG), 12 * PERIOD
    y = lag(u)
    for k in range(200):
        stream.sampler.advance(k * period)
        stream.send(INPUT, k * period - 4 * period, u[k], published=k * period)
        for held in range(k - 3, k + 1) if k % 4 == 3 else ():
            stream.send(OUTPUT, held * period, y[held], published=k * period + held)
    stream.assert_sound(least_used=190, theta=THETA)
    assert stream.sampler.clocks.skew == pytest.approx(0.48)
