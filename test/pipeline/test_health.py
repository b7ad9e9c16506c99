"""The alarm: any fault raises it, only a fault does, and no sliver is shown."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from interval_estimator_ros.reports import run_plot
from support.breakdowns import BREAKDOWNS, broken
from support.commands import analyzed, command, write_config
from support.mechanisms import Mechanism
from support.plants import PAPER_THETA, paper_example
from support.streams import Stream
from support.tuning import Tuned, derived, holds, uncertainty
from support.unknown_plants import write_table

MOTOR = Mechanism(2.0, 0.2, 0.02, 0.005, {})
RELEASED = Path(__file__).parents[1] / "release" / "version_2" / "tuned.yaml"
BY_HAND = {"model": {"na": 1}, "noise": {"bound": 0.1}, "expect": {"gain": [1.7, 2.3]}}
AVERAGED = {"average": {"time": 0.3, "bound": 0.012}}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    tuned = Tuned(folder, MOTOR.recorded(folder / "a.csv", np.random.default_rng(0), 40), "y", "u")
    released = folder / "released.yaml"
    released.write_text(RELEASED.read_text().replace('"speed"', '"y"').replace("volts", "u"))
    lag = {"expect": BY_HAND["expect"] | {"time_constant": [0.14, 0.26]}}
    offset = {"model": {"na": 1, "offset": True}}
    return {
        "tuned": tuned.file,
        "released": released,
        "no average": write_config(folder / "plain.yaml", **BY_HAND | lag),
        "only the gain": write_config(folder / "gain.yaml", **BY_HAND | AVERAGED),
        "any offset": write_config(folder / "offset.yaml", **BY_HAND | AVERAGED | lag | offset),
    }


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def checked(data, config, *options):
    outcome = command("analyze", data, "--config", config, "--check", "--json", *options)
    return outcome.code, json.loads(outcome.out)["health"]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        *(("tuned", name) for name in BREAKDOWNS),
        *(
            (file, name)
            for file in ("released", "only the gain", "any offset")
            for name in ("dead", "stuck", "stall", "no reverse")
        ),
        *(("no average", name) for name in ("dead", "stuck")),
    ],
)
def test_each_fault_is_found_soon(tmp_path, files, rng, file, name):
    onset, shows = broken(tmp_path / "b.csv", MOTOR, rng, name, 40)
    code, health = checked(tmp_path / "b.csv", files[file])
    assert code == 3
    quick = file != "no average" and name in ("dead", "stuck", "stall", "offset", "no reverse")
    assert onset <= health["faults"][0]["start"] <= shows + (1 if quick else 10)
    assert health["state"] == ("ok" if name == "stall" else "fault")
    assert len(health["faults"]) == 1 or not quick


def test_a_loss_that_the_noise_bound_hides_is_not_called_healthy(tmp_path, files, rng):
    broken(tmp_path / "b.csv", MOTOR, rng, "weaker", 40)
    assert checked(tmp_path / "b.csv", files["no average"])[1]["state"] != "ok"


@pytest.mark.parametrize("file", ["tuned", "released", "no average", "only the gain", "any offset"])
def test_a_healthy_machine_may_differ_rest_and_be_driven_otherwise(tmp_path, files, rng, file):
    time, quick = np.arange(500) * 0.02, MOTOR._replace(lag=0.01)
    u = np.r_[
        MOTOR.commands(rng, 20),
        0 * time,
        np.sin(5 * time),
        quick.commands(rng, 10),
        MOTOR.commands(rng, 20),
    ]
    columns = MOTOR._replace(gain=1.82, lag=0.22).run(rng, u)
    columns["y"][[700, 3300]] += 9
    table = write_table(tmp_path / "b.csv", 0.02, **columns)
    assert checked(table, files[file])[1]["faults"] == []


def test_a_change_within_the_range_is_no_fault(tmp_path, files, rng):
    columns = MOTOR.run(
        rng, MOTOR.commands(rng, 40), fault=lambda t, f, s: (f * (1 - 0.1 * (t > 20)), s)
    )
    for file in ("tuned", "any offset"):
        assert (
            checked(write_table(tmp_path / "b.csv", 0.02, **columns), files[file])[1]["faults"]
            == []
        )


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (0.0, "does not respond, or its sensor is stuck at 0"),
        (0.4, "the sensor is stuck"),
        (None, "does not respond"),
    ],
)
def test_what_is_said_of_a_fault_from_the_very_start(tmp_path, files, rng, value, words):
    y = rng.normal(0, 0.01, 200) if value is None else np.full(200, value)
    _, health = checked(
        write_table(tmp_path / "b.csv", 0.02, u=np.full(200, 0.5), y=y), files["tuned"]
    )
    (fault,) = health["faults"]
    said = re.search(
        rf"{words}: for this command y should be (.*) to (.*), and it is (.*)", fault["reason"]
    )
    assert [float(each) for each in said.groups()] == pytest.approx(
        [0.85, 1.15, value or 0], abs=0.04
    )
    assert (fault["start"] < 1, fault["end"]) == (True, None)


@pytest.mark.parametrize("file", ["tuned", "only the gain"])
def test_a_weak_machine_is_described_where_it_has_settled(tmp_path, files, rng, file):
    table = MOTOR._replace(gain=1.3).recorded(tmp_path / "b.csv", rng, 90)
    reason = checked(table, files[file])[1]["faults"][0]["reason"]
    assert reason.startswith("for this command")
    low, high, value = map(float, re.search("be (.*) to (.*), and it is (.*)", reason).groups())
    assert value / (low + high) * 2 == pytest.approx(0.65, abs=0.12)


def test_a_fault_in_reverse_lasts_until_reverse_works_again(tmp_path, files, rng):
    steps = MOTOR.commands(rng, 15)
    u = np.r_[steps, steps, np.abs(steps), np.abs(steps), steps]
    columns = MOTOR.run(rng, u, fault=lambda t, f, s: (max(f, 0) if 15 < t < 45 else f, s))
    table = write_table(tmp_path / "b.csv", 0.02, **columns)
    assert checked(table, files["tuned"], "--end", 59)[1]["state"] == "fault"
    code, health = checked(table, files["tuned"], "--start", 10)
    (fault,) = health["faults"]
    assert (code, health["state"], 15 < fault["start"] < 20, 60 < fault["end"] < 75) == (
        3,
        "ok",
        True,
        True,
    )


def test_a_recording_that_ends_in_a_stall_but_not_one_that_ends_in_a_spike(tmp_path, files, rng):
    columns = MOTOR.run(rng, np.r_[MOTOR.commands(rng, 20), np.full(100, 0.9)])
    for last, code in (([1.0, 0.2], 3), ([1.8, 0.2], 0)):
        columns["y"][-2:] = last
        assert checked(write_table(tmp_path / "b.csv", 0.02, **columns), files["tuned"])[0] == code


def test_a_verdict_does_not_outlive_its_data_but_outlasts_parking(tmp_path, files, rng):
    u = np.r_[MOTOR.commands(rng, 20), np.zeros(500)]
    y, late = MOTOR.run(rng, u)["y"], np.arange(len(u)) > 1100
    silent = write_table(tmp_path / "b.csv", 0.02, u=u, y=np.where(late, np.nan, y))
    assert checked(silent, files["tuned"]) == (4, {"state": "unknown", "faults": []})
    parked = analyzed(
        write_table(tmp_path / "b.csv", 0.02, u=np.where(late, np.nan, u), y=y), files["tuned"]
    )
    assert (parked["health"]["state"], parked["warnings"]) == ("ok", [])


def test_the_plot_shades_each_fault(tmp_path, files, rng, monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, draw = [], run_plot.draw
    monkeypatch.setattr(run_plot, "draw", lambda *given: drawn.append(draw(*given)) or drawn[-1])
    broken(tmp_path / "b.csv", MOTOR, rng, "stall", 40)
    (fault,) = checked(tmp_path / "b.csv", files["tuned"], "--plot", tmp_path / "p.png")[1][
        "faults"
    ]
    (shade,) = (each for each in drawn[0].axes[0].patches if each.get_label() == "fault")
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 0]
    assert (corners.min(), corners.max()) == pytest.approx((fault["start"], fault["end"]))


@pytest.mark.parametrize("seed", range(5))
def test_a_noise_bound_that_is_a_little_too_small_leaves_no_sliver(seed):
    stream = Stream(noise__bound=0.18, estimator__restart_after=0).play(paper_example(seed, 500))
    after = [each.result for each in stream.reports if each.result.rejected]
    assert len(after) > 300
    assert all(np.all((e.lower <= PAPER_THETA) & (e.upper >= PAPER_THETA)) for e in after)
    assert np.all(after[-1].upper - after[-1].lower < 1.5)


@pytest.mark.parametrize("adaptive", [False, True])
def test_an_averaged_bound_that_is_too_small_leaves_no_sliver(tmp_path, rng, adaptive):
    machine = MOTOR._replace(effects={"slow spin-down": 1.5})
    table = machine.recorded(tmp_path / "b.csv", rng, 40)
    average = {"time": 0.3, "bound": 0.14 if adaptive else 0.05, "adaptive": adaptive}
    settings = {"noise": {"bound": 1.0}, "average": average, "estimator": {"restart_after": 0}}
    result = analyzed(table, write_config(tmp_path / "c.yaml", **BY_HAND | settings))
    assert bool(result["rejected"]) != adaptive
    assert holds(result, machine.truth)
    assert 0.03 < uncertainty(derived(result)["gain"]) < 0.2


def test_a_loss_that_no_single_row_shows_is_found_because_it_lasts(tmp_path, files, rng):
    """The commands are so small and brief that a quarter of the response is within the bound."""
    u = 0.1 * rng.choice([-1, 1], 150).repeat(20)
    weak, well = (
        write_table(tmp_path / f"{gain}.csv", 0.02, **MOTOR._replace(gain=gain).run(rng, u))
        for gain in (1.5, 1.75)
    )
    health = {"lower": [6.0, 1.7], "upper": [13.0, 2.3], "time": 0.2, "bound": 0.05}
    for lasting, code in ((0.0, 4), (0.006, 3)):
        settings = BY_HAND | {"health": health | {"lasting": lasting}}
        config = write_config(tmp_path / "c.yaml", **settings)
        assert (checked(weak, config)[0], checked(well, config)[1]["faults"]) == (code, [])


def test_each_row_is_counted_once_when_averages_are_rejected(tmp_path, rng):
    table = MOTOR._replace(effects={"friction": 0.1}).recorded(tmp_path / "b.csv", rng, 20)
    settings = BY_HAND | AVERAGED | {"noise": {"bound": 1.0}}
    result = analyzed(table, write_config(tmp_path / "c.yaml", **settings))
    assert result["rejected"] > 10
    assert result["used"] + result["skipped"] + result["rejected"] == 1000


@pytest.mark.parametrize("lost", [2, 3])
def test_outputs_that_are_lost_during_a_brief_command_are_no_fault(tmp_path, rng, lost):
    quick = MOTOR._replace(lag=0.09)
    u = quick.commands(rng, 20)
    for start in range(500, 900, 41):
        u[start : start + 2], u[start + 2 : start + 9] = 1.0, -1.0
    run = quick.run(rng, u)
    for start in range(500, 900, 41):
        run["y"][start + 1 : start + 1 + lost] = np.nan
    expect = {"expect": {"gain": [1.7, 2.3], "time_constant": [0.07, 0.12]}}
    settings = BY_HAND | expect | {"average": {"time": 0.3, "bound": 0.1}}
    file = write_config(tmp_path / "a.yaml", **settings, health={"time": 0.16, "bound": 0.03})
    _, health = checked(write_table(tmp_path / "b.csv", quick.period, **run), file)
    assert not health["faults"]
