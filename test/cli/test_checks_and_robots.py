"""`analyze --check`, and `analyze` of all of a robot's estimators."""

import json

import numpy as np
import pytest

from interval_estimator_ros.logs.table import text
from interval_estimator_ros.reports import run_plot
from support.commands import analyzed, command, refusal
from support.tables import BOUND, COUNT, PERIOD, Lag, lag_run, table

TIMED = table("time (s)", lambda k: f"{k * PERIOD:.2f}")
GAINS = {"hip": 2.0, "knee": 1.4, "ankle": 2.0}
RUNS = {joint: lag_run(seed, gain) for seed, (joint, gain) in enumerate(GAINS.items())}


@pytest.fixture
def lag(tmp_path):
    return Lag(tmp_path)


@pytest.mark.parametrize(
    ("gain", "verdict", "code"),
    [([1.8, 2.2], "inside", 0), ([2.5, 3.0], "outside", 3), ([2.0, 3.0], "undecided", 4)],
)
def test_a_check_gives_its_verdict_and_exit_code(lag, gain, verdict, code):
    arguments = lag.arguments(TIMED, expect={"gain": gain, "a1": ["-inf", 0.0]})
    checked = command(*arguments, "--check", "--json")
    assert checked.code == code
    assert sorted(json.loads(checked.out)["checks"], key=lambda each: each["name"]) == [
        {"name": "a1", "lower": None, "upper": 0.0, "verdict": "inside"},
        {"name": "gain", "lower": gain[0], "upper": gain[1], "verdict": verdict},
    ]
    unchecked = command(*arguments)
    assert unchecked.code == 0
    row = next(line for line in unchecked.out.splitlines() if line.startswith("gain"))
    assert row.split()[4:] == [f"{gain[0]:g}", "to", f"{gain[1]:g}", verdict]


def test_outside_comes_before_undecided(lag):
    arguments = lag.arguments(TIMED, expect={"gain": [2.0, 3.0], "time_constant": [1.0, 2.0]})
    assert command(*arguments, "--check").code == 3


def test_a_parameter_never_passes_for_the_quantity_whose_name_it_has(lag):
    model = {"na": 1, "names": ["pole", "gain"]}
    for expected, code in (([1.8, 2.2], 0), ([2.0, 3.0], 4), ([0.1, 0.3], 3)):
        outcome = command(*lag.arguments(TIMED, model=model, expect={"gain": expected}), "--check")
        assert outcome.code == code
        rows = [line for line in outcome.out.splitlines() if line.startswith("gain")]
        assert [" to " in row for row in rows] == [True, False]
        assert "Give the parameter another name" in outcome.err


def test_a_check_that_could_not_fail_is_refused(lag):
    assert "nothing to check" in refusal(*lag.arguments(TIMED), "--check")


def test_without_a_unit_of_time_nothing_in_seconds_is_known_or_passes(lag):
    settings = {"average": {"time": 5.0, "bound": 0.1}, "expect": {"time_constant": [1.0, 99.0]}}
    outcome = command(*lag.arguments(table("n", str), **settings), "--check", "--json")
    derived = json.loads(outcome.out)["derived"]
    assert outcome.code == 4
    assert {each["name"] for each in derived if each["upper"] is None} == {"time_constant", "ka"}


def test_the_expected_range_is_drawn_within_the_panel(lag, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, draw = [], run_plot.draw
    monkeypatch.setattr(run_plot, "draw", lambda *given: drawn.append(draw(*given)) or drawn[-1])
    lag.analyzed(TIMED, "--plot", tmp_path / "p.png", expect={"gain": [2.5, 3.0]})
    (panel,) = (each for each in drawn[0].axes if each.get_title("right"))
    assert (panel.get_title("left")[:4], panel.get_title("right")) == ("gain", "outside")
    lines = [line.get_ydata()[0] for line in panel.lines if line.get_label() == "expected"]
    assert lines == [2.5, 3.0]
    assert panel.get_ylim()[0] < 2.0 < 3.0 < panel.get_ylim()[1]


def robot_file(path, source, output, joints=GAINS):
    shared = {"noise.bound": BOUND, "prior.lower": -4.0, "prior.upper": 4.0}
    sections = {"/**": shared | {"expect.gain": [1.8, 2.2]}}
    sections |= {
        f"/{j}": {"output": output.format(j), "inputs": [source.format(j)]} for j in joints
    }
    path.write_text(json.dumps({name: {"ros__parameters": v} for name, v in sections.items()}))
    return path


@pytest.fixture
def arm_table(tmp_path):
    columns = [np.arange(COUNT) * PERIOD, *(signal for run in RUNS.values() for signal in run)]
    header = "time (s)," + ",".join(f"u {joint},y {joint}" for joint in RUNS)
    np.savetxt(tmp_path / "arm.csv", np.transpose(columns), "%.5f", ",", header=header)
    return tmp_path / "arm.csv", robot_file(tmp_path / "arm.yaml", "u {}", "y {}")


@pytest.fixture
def arm_bag(tmp_path):
    pytest.importorskip("rosbags")
    from support.bags import START, Messages

    messages, entries = Messages(), []
    for k in range(COUNT):
        time = START + round(k * PERIOD * 1e9)
        for topic, which in (("/state", 1), ("/cmd", 0)):
            values = {joint: run[which][k] for joint, run in RUNS.items()}
            entries.append((topic, time + 1000 - which, messages.joints(time, **values)))
    config = robot_file(tmp_path / "arm.yaml", "cmd.velocity[{}]", "/state.velocity[{}]")
    return messages.write(tmp_path / "bag", entries, "mcap"), config


@pytest.mark.parametrize("arm", ["arm_table", "arm_bag"])
def test_all_estimators_give_what_each_gives_alone(request, arm):
    data, config = request.getfixturevalue(arm)
    alone = [{"name": f"/{joint}"} | analyzed(data, config, "--name", joint) for joint in GAINS]
    assert analyzed(data, config) == {"estimators": alone}
    assert [each["checks"][0]["verdict"] for each in alone] == ["inside", "outside", "inside"]
    assert min(each["used"] for each in alone) > 0.9 * COUNT
    outcome = command("analyze", data, "--config", config, "--check")
    assert (outcome.code, outcome.out.count("estimate ")) == (3, 1)
    assert "Checks: 2 inside, 1 outside\n  /knee: gain is in [1.3" in outcome.out


def test_a_table_is_read_as_often_for_three_estimators_as_for_one(arm_table, monkeypatch):
    from interval_estimator_ros.logs.table import dialects

    whole_passes = []

    def lines(*given):
        yield from text.lines(*given)
        whole_passes.append(given)

    monkeypatch.setattr(dialects, "lines", lines)
    monkeypatch.setattr("interval_estimator_ros.logs.table.arrangement.FITTED_ROWS", 50)
    analyzed(*arm_table, "--name", "hip")
    for_one = len(whole_passes)
    analyzed(*arm_table)
    assert len(whole_passes) == 2 * for_one


def test_an_error_names_its_estimator_and_one_file_needs_one_name(arm_bag, tmp_path):
    data, config = arm_bag
    given = ("analyze", data, "--config", config)
    assert "choose with --name among /hip, /knee" in refusal(*given, "--csv", tmp_path / "s.csv")
    robot_file(config, "/cmd.velocity[{}]", "/state.velocity[{}]", ["hip", "toe"])
    assert "/toe: the recording has no value of" in refusal(*given)
