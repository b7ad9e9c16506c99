"""A motor's intervals and health, while its job, its settings and its samples change."""

import math

import numpy as np
import pytest

from interval_estimator_ros import Status
from interval_estimator_ros.pipeline import advice
from interval_estimator_ros.pipeline.channels import channel_for
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.settings.units import SECOND
from support.motors import MOTOR, SETTINGS, TRUTH, at_work
from support.streams import PERIOD, START, flattened

VALUES = flattened(SETTINGS) | {"output": "y", "inputs": ["u"]}


class Running:
    def __init__(self, **changes):
        self.values, self.reports, self._sent = VALUES | changes, [], 0
        settings = checked(self.values)
        routes = [[each] for each in range(2 + len(settings.when))]
        self.channel = channel_for(settings)(settings, routes, self.reports.append)

    def play(self, run, start=0, end=None, lost=()):
        for values in list(zip(*run.values(), strict=True))[start:end]:
            for topic, value in enumerate(values if self._sent not in lost else values[:-1]):
                time = START + self._sent * PERIOD
                self.channel.sampler.take(topic, [float(value)], time, time, time, 0)
            self._sent += 1
        return self.channel.state

    def change(self, **changes):
        self.values |= {key.replace("__", "."): value for key, value in changes.items()}
        self.channel.change(checked(self.values))
        return self.channel.state

    def holds(self, **truth):
        found = {each.name: each for each in self.channel.intervals()}
        return all(
            found[n].lower <= x <= found[n].upper and found[n].upper - found[n].lower < 0.1
            for n, x in truth.items()
        )

    @property
    def faults(self):
        return [(each.start / SECOND, each.reason) for each in self.channel.health.faults]


def test_a_load_shows_in_the_intervals_and_is_no_fault():
    robot, run = Running(), at_work(45, load=(15, 30))
    for start, load in ((0, 0.0), (1500, 0.15), (3000, 0.0)):
        assert robot.play(run, start, start + 1500) == "ok"
        assert robot.holds(**TRUTH, load=load)
    assert not robot.faults
    restarts = [e.time - START for e in robot.reports if e.result.status is Status.RESTARTED]
    assert np.divide(restarts, SECOND) == pytest.approx([15, 30], abs=0.25)


def test_the_output_is_the_averaged_command_and_leaves_the_band_in_a_stall():
    robot, run = Running(), at_work(12, stalled=(7, 12))
    assert robot.play(run) == "fault"
    ((start, _),) = robot.faults
    reports = [each for each in robot.reports if not math.isnan(each.output)]
    beyond = [
        e.time for e in reports if not e.result.prediction[0] <= e.output <= e.result.prediction[1]
    ]
    assert 7 <= start == pytest.approx((beyond[0] - START) / SECOND, abs=0.02)
    late = np.interp([(e.time - START) / PERIOD - 8.5 for e in reports], np.arange(1200), run["u"])
    assert np.abs(late - [each.output for each in reports]).max() < 0.05


def test_a_weak_motor_is_named_and_only_its_repair_or_a_wider_range_ends_the_fault():
    robot, run = Running(), at_work(60, weak=(10, 40))
    assert robot.play(run, 0, 2000) == "fault"
    ((start, reason),) = robot.faults
    assert 10 < start < 16
    assert "kv is in [0.8" in reason or "kv is in [0.7" in reason
    assert "outside the expected range [0.42, 0.58]" in reason
    assert advice.alarms(robot.channel) == [
        f"The fault began {start:.1f} s after the first sample: {reason}."
    ]
    assert robot.change(expect__ka=[0.02, 0.3]) == robot.change(average__spike=0.4) == "fault"
    assert robot.change(expect__kv=[0.42, 0.9]) != "fault"
    robot.change(expect__kv=[0.42, 0.58])
    assert robot.play(run, 2000, 4000) == "fault"
    assert [each.verdict for each in robot.channel.checks if each.name == "kv"] == ["outside"]
    assert robot.play(run, 4000) == "ok"
    assert "outside" not in {each.verdict for each in robot.channel.checks}


def test_a_range_for_a_derived_quantity_is_checked_and_a_reset_ends_its_fault():
    robot = Running(**{"expect.time_constant": [0.3, 0.5]})
    assert robot.play(at_work(8)) == "fault"
    assert "time_constant is in [0.1" in robot.faults[0][1]
    robot.channel.reset()
    assert robot.channel.state == "unknown"


@pytest.mark.parametrize("reading", [0.0, 0.4])
def test_a_sensor_that_sticks_under_small_commands_is_not_ok_for_long(reading):
    robot, time = Running(), np.arange(1500) / 100
    assert robot.play(at_work(10)) == "ok"
    stuck = {"u": 0.28 + 0.1 * np.sin(time), "y": np.full(len(time), reading)}
    assert robot.play(stuck) != "ok"


def test_a_base_that_parks_after_a_change_of_load_stays_ok():
    robot, run = Running(), at_work(11, load=(10, 11))
    run = {name: np.append(each, np.zeros(2000)) for name, each in run.items()}
    run["y"][1100:1200] = run["y"][1099] * np.exp(-np.arange(1, 101) / 12)
    assert robot.play(run) == "ok"
    assert robot.channel.epoch.result.epoch


def test_a_dead_motor_is_called_that_and_given_no_constant():
    robot = Running()
    assert robot.play(at_work(20, stalled=(8, 20))) == "fault"
    assert robot.faults[0][1].startswith("y does not respond to the command")


def test_samples_too_far_apart_for_the_bounds_are_not_judged():
    robot = Running(**{"sampling.period": 0.2})
    assert robot.play(at_work(30)) == "unknown"
    assert not robot.channel.events["used"]
    assert "too far apart" in " ".join(advice.findings(robot.channel, robot.channel.events))


def test_one_speed_shows_no_health():
    noise = np.random.default_rng(0).normal(0, 0.004, 1500)
    assert Running().play({"u": np.full(1500, 0.58), "y": 1 + noise}) == "unknown"


def test_spikes_and_lost_outputs_cost_neither_the_truth_nor_the_health():
    rng, robot, run = np.random.default_rng(1), Running(), at_work(30)
    run["y"][50::211] += 5
    run["y"][1000:1100] = np.nan
    assert robot.play(run, lost=set(rng.choice(np.arange(100, 3000), 40).tolist())) == "ok"
    assert robot.holds(**TRUTH)
    assert (robot.faults, robot.channel.epoch.result.epoch) == ([], 0)


def test_a_condition_leaves_a_stall_out_but_not_for_long():
    robot, run = Running(when=["on == 1"]), at_work(30, stalled=(8, 20))
    on = np.arange(3000)
    run = {"u": run["u"], "on": (on < 795) | (on > 2005), "y": run["y"]}
    assert robot.play(run, 0, 1000) == "ok"
    assert robot.play(run, 1000, 2000) == "unknown"
    assert robot.play(run, 2000) == "ok"
    assert not robot.faults


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.na": 2}, "model.na is set, but has no meaning while model.type is motor"),
        ({"noise.bound": 0.1}, "noise.bound is set"),
        ({"model.type": "arx", "noise.bound": 1}, "model.delay is set"),
        (
            {"model.type": "servo", "inputs": ["u", "q"]},
            "inputs has 2 signals, but a servo takes 1",
        ),
        ({"inputs": []}, "a motor takes 1 or 2"),
        ({"average.time": 0}, "a motor needs it"),
        ({"model.delay": [0.1, 0.0]}, r"must be one number or \[least, most\]"),
        ({"average.longer": [1.0] * 7}, "more than 6"),
        ({"expect.kg": [0, 1]}, "names nothing that this model has; the nearest is"),
        ({"prior.upper": [1, 1, 1]}, r"one for each parameter \(4\)"),
    ],
)
def test_a_wrong_setting_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        checked(VALUES | changes)


def test_a_wide_range_and_a_loose_bound_never_call_a_weak_motor_ok():
    loose = {"expect.kv": [0.28, 0.72], "average.bound": 0.1, "average.longer": [0.1, 0.1]}
    assert Running(**loose).play(at_work(15)) == "ok"
    assert Running(**loose).play(at_work(15, weak=(0, 15))) == "unknown"


def test_a_motor_that_may_be_just_beyond_a_wide_range_is_not_ok():
    loose = {"average.bound": 0.2, "average.longer": [0.2, 0.2]}
    first = Running(**loose)
    first.play(at_work(15))
    (kv,) = (each for each in first.channel.intervals() if each.name == "kv")
    assert kv.uncertainty > 0.42
    room = 0.02 * (kv.upper - kv.lower)
    again = Running(**loose, **{"expect.kv": [kv.lower + room, kv.upper - room]})
    assert again.play(at_work(15)) == "unknown"


def test_a_servo_whose_delay_keeps_its_lag_about_as_wide_as_its_range_is_ok():
    time = np.arange(1500) * 0.01
    run = MOTOR._replace(gain=1.0, lag=0.005, noise=1e-4, effects={}).run(
        np.random.default_rng(0), 0.45 * np.sin(1.9 * time) + 0.25 * np.sin(5 * time)
    )
    servo = {
        "model.type": "servo",
        "model.delay": [-0.02, 0.02],
        "prior.lower": [-0.1, -0.1, -0.01, 0.0, -0.1],
        "prior.upper": [0.1, 0.1, 0.01, 0.001, 0.1],
        **dict.fromkeys(("expect.ka", "expect.kv", "expect.ks", "expect.load"), ""),
    }
    # The data allows a lag from -0.001 to 0.019.
    assert Running(**servo, **{"expect.lag": [0.0005, 0.018]}).play(run) == "ok"
    assert Running(**servo, **{"expect.lag": [0.002, 0.014]}).play(run) == "unknown"
