"""The alarm that `tune` states: under loads and limits, far from zero, and as sharp as it says."""

import re
from dataclasses import replace

import numpy as np
import pytest

from support.breakdowns import weakened
from support.losses import scaled_health
from support.mechanisms import Mechanism
from support.tuning import Tuned, derived, holds, uncertainty
from support.unknown_plants import write_table

MOTOR = Mechanism(2.0, 0.25, 0.02, 0.005, {})
HEALTHY = {"state": "ok", "faults": []}


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    return Tuned(folder, MOTOR.recorded(folder / "a.csv", np.random.default_rng(0), 30), "y", "u")


def table(path, columns, **changed):
    return write_table(path, MOTOR.period, **columns | changed)


def test_each_recording_has_its_own_load_and_the_bound_does_not_grow(tmp_path, rng, tuned):
    lags = 0.25, 0.7
    runs = [MOTOR._replace(lag=e).recorded(tmp_path / f"{e}.csv", rng, 40) for e in lags]
    both = Tuned(tmp_path, runs, "y", "u")
    assert "They agree on gain." in both.said
    assert re.search(r"time_constant differs: it is 0\.2.* 1, and 0\.[67].* 2", both.said)
    assert both.settings.average_bound < 1.5 * tuned.settings.average_bound
    for lag in (*lags, 0.45):
        machine = MOTOR._replace(lag=lag)
        result = both.result(machine.recorded(tmp_path / "b.csv", rng, 30))
        assert result["health"] == HEALTHY
        assert holds(result, machine.truth)
        assert uncertainty(derived(result)["gain"]) < 0.05
        assert both.result(weakened(tmp_path / "c.csv", machine, rng, 0.3, 30))["health"]["faults"]


def test_recordings_that_are_alike_stay_one_load(tmp_path, rng):
    runs = [MOTOR.recorded(tmp_path / f"{each}.csv", rng, 20) for each in "ab"]
    assert "differ" not in Tuned(tmp_path, runs, "y", "u").said


def test_a_limit_on_the_rate_is_found_and_a_slower_one_is_a_fault(tmp_path, rng):
    def steering(name, rates):
        u, levels = MOTOR._replace(lag=0.3).commands(rng, 40), [0.0]
        for command, rate in zip(u, np.repeat(rates, len(u) // len(rates)), strict=True):
            levels.append(levels[-1] + np.clip(command - levels[-1], -rate / 50, rate / 50))
        return table(tmp_path / name, MOTOR._replace(lag=0.1).run(rng, np.array(levels[1:])), u=u)

    found = Tuned(tmp_path, steering("a.csv", [1.4]), "y", "u")
    rate = re.fullmatch(r"slew\(u, (.*)\)", found.settings.inputs[0])[1]
    assert float(rate) == pytest.approx(1.4, rel=0.02)
    result = found.result(steering("b.csv", [1.4]))
    assert result["health"] == HEALTHY
    assert holds(result, {"gain": 2.0, "time_constant": 0.1})
    assert 20 < found.result(steering("c.csv", [1.4, 0.7]))["health"]["faults"][0]["start"] < 25


def test_a_position_far_from_zero_has_room_for_how_far_it_moves(tmp_path, rng):
    servo = MOTOR._replace(gain=1.0, noise=0.002)

    def moves(name, error=0.0):
        u, y = servo.run(rng, 0.2 * servo.commands(rng, 30)).values()
        y[len(y) // 2 :] += error
        return table(tmp_path / name, {"target": 2 + u, "position": 2 + y})

    found = Tuned(tmp_path, moves("a.csv"), "position", "target")
    assert found.result(moves("b.csv"))["health"] == HEALTHY
    assert found.result(moves("c.csv", 0.15))["health"]["faults"]


def test_a_pulse_width_has_room_for_the_speed_that_it_causes(tmp_path, rng):
    def run(name, gain):
        machine = MOTOR._replace(gain=gain, effects={"one direction": 0.2})
        u, y = machine.run(rng, machine.commands(rng, 30)).values()
        return table(tmp_path / name, {"u": 1500 + 500 * u, "y": y})

    found = Tuned(tmp_path, run("a.csv", 2.0), "y", "u")
    assert found.result(run("b.csv", 2.15))["health"] == HEALTHY
    assert found.result(run("c.csv", 1.4))["health"]["faults"]


def test_a_limit_beyond_the_recorded_commands_is_no_fault(tmp_path, rng, tuned):
    limited, u = MOTOR._replace(effects={"saturation": 1.2}), 2 * MOTOR.commands(rng, 40)
    path = table(tmp_path / "b.csv", limited.run(rng, u))
    assert scaled_health(path, tuned.settings) != "fault"
    assert scaled_health(path, replace(tuned.settings, health_reach=(0.0,))) == "fault"
    assert scaled_health(path, tuned.settings, 0.5) == "fault"


def test_the_promised_loss_is_found_and_half_of_it_is_within_the_room(tmp_path, rng, tuned):
    assert 0.12 < tuned.promised_loss < 0.27
    for share, state in ((1.0, "fault"), (0.5, "ok")):
        path = weakened(tmp_path / "b.csv", MOTOR, rng, share * tuned.promised_loss, 30)
        assert scaled_health(path, tuned.settings) == state


def test_a_held_command_shows_health_unless_the_user_asks_for_more(tmp_path, rng, tuned):
    """It leaves the time constant unknown."""
    u, y = (each[200:] for each in MOTOR.run(rng, np.full(800, 0.8)).values())
    path, settings = table(tmp_path / "b.csv", {"u": u, "y": y}), tuned.settings
    assert scaled_health(path, settings) == "ok"
    narrower = tuple((dict(settings.expect) | {"time_constant": (0.24, 0.26)}).items())
    assert scaled_health(path, replace(settings, expect=narrower)) == "unknown"
    assert scaled_health(path, replace(settings, health_weak_gain=0.0)) == "unknown"


def test_a_machine_at_rest_shows_no_health(tmp_path, rng, tuned):
    path = table(tmp_path / "b.csv", MOTOR.run(rng, np.zeros(1000)))
    assert scaled_health(path, tuned.settings) == "unknown"


def test_a_loss_within_a_vague_range_is_not_ok(tmp_path, rng, tuned):
    lower = tuned.settings.health_lower[0], 1.0, *tuned.settings.health_lower[2:]
    vague = replace(tuned.settings, expect=(("gain", (1.0, 2.3)),), health_lower=lower)
    path = MOTOR.recorded(tmp_path / "b.csv", rng, 30)
    assert [scaled_health(path, vague, each) for each in (1.0, 0.65)] == ["ok", "unknown"]
