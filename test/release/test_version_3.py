"""What version 3 added. version_3/ was made by commit 041f53d: never edit its files.

The tables are simulated: a motor with a dead zone and a switch, the same one weakened, a joint
under gravity, and an arm's two joints. `excite` wrote the bag, from the demo's motor. tuned.yaml
and excited.yaml are what `tune` proposed. gains.yaml, design.json, judged.json and arm.json are
from `design`, library.json is from `ArxEstimator`, and the other results are from `analyze`.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from interval_estimator_ros import ArxEstimator, control
from support.commands import analyzed, command
from support.released import assert_keeps, assert_same_settings, assert_same_steps

STORED = Path(__file__).with_name("version_3")
SETTINGS = json.loads((STORED / "settings.json").read_text())
# A design is the best that the band allows, so a better band may move its figures this much.
DESIGNS_DIFFER = 0.2


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


def assert_same_design(now, then):
    for key, value in then.items():
        if isinstance(value, dict):
            assert_same_design(now[key], value)
        elif key in ("reason", "warnings"):
            assert type(now[key]) is type(value)
        elif isinstance(value, str):
            assert now[key] == value
        elif value is None:  # no limit was known
            assert now[key] is None or now[key] > then["lower"]
        else:
            assert now[key] == pytest.approx(value, rel=DESIGNS_DIFFER), key


@pytest.mark.parametrize("name", SETTINGS)
def test_a_yaml_file_gives_the_same_estimators_and_settings(name):
    assert_same_settings(STORED / name, SETTINGS[name])


@pytest.mark.parametrize(
    ("table", "config", "result"),
    [("motor", "tuned", "result"), ("weak", "tuned", "weak"), ("joint", "joint", "joint")],
)
def test_conditions_functions_and_health_give_the_same_json(table, config, result):
    then = stored(result)
    if table == "weak":
        # Its start rested on a bound that had just been contradicted. The rows show it later.
        then["health"]["faults"][0]["start"] = 6.52
    assert_keeps(analyzed(STORED / f"{table}.csv", STORED / f"{config}.yaml"), then)


def test_the_bag_that_excite_wrote_gives_the_same_json():
    pytest.importorskip("rosbags")
    assert_keeps(analyzed(STORED / "excited", STORED / "excited.yaml"), stored("excited"))


def test_the_csv_of_a_part_keeps_its_columns_and_their_meanings(tmp_path):
    options = "--start", 7, "--end", 10, "--csv", tmp_path / "steps.csv"
    analyzed(STORED / "motor.csv", STORED / "tuned.yaml", *options)
    assert_same_steps(tmp_path / "steps.csv", STORED / "steps.csv")


@pytest.mark.parametrize(
    ("words", "result"),
    [
        ("motor.csv --config tuned.yaml", "design"),
        ("motor.csv --config tuned.yaml --gains 0.5 3 0", "judged"),
        ("arm.csv --output speed[*] --input cmd[*] --position --controller pid", "arm"),
    ],
)
def test_the_json_of_design_keeps_its_keys_and_their_meanings(monkeypatch, words, result):
    monkeypatch.chdir(STORED)
    now, then = json.loads(command("design", *words.split(), "--json").out), stored(result)
    for pair in zip(now.get("estimators", [now]), then.get("estimators", [then]), strict=True):
        assert_same_design(*pair)


def test_the_controllers_file_keeps_its_place_for_the_gains(tmp_path):
    options = "--write", tmp_path / "gains.yaml", "--for", "pid_controller", "--joint", "wheel"
    command("design", STORED / "motor.csv", "--config", STORED / "tuned.yaml", *options)
    now, then = (
        yaml.safe_load((each / "gains.yaml").read_text())["pid_controller"]["ros__parameters"]
        for each in (tmp_path, STORED)
    )
    assert now["gains"]["wheel"].keys() >= then["gains"]["wheel"].keys()
    assert_same_design(now["gains"]["wheel"], {key: then["gains"]["wheel"][key] for key in "pid"})


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("analyze weak.csv --config tuned.yaml --check", 3),
        ("analyze weak.csv --config tuned.yaml --check --end 4.5 --when speed<100", 0),
        ("tune motor.csv weak.csv --output speed --input volts --when enabled==1 --end 4.5", 0),
        ("design motor.csv --config tuned.yaml --name interval_estimator --controller PD", 0),
        ("design motor.csv --config tuned.yaml --sensitivity 1.3 --delay 0.05 --bandwidth 5", 0),
        ("design motor.csv --config tuned.yaml --gains 20 3 0", 3),
        ("design motor.csv --config tuned.yaml --gains 2.3 39 0", 4),
        ("design motor.csv --config tuned.yaml --output speed", 1),
        ("design motor.csv --config tuned.yaml --controller lqr", 2),
    ],
)
def test_the_options_and_exit_codes(monkeypatch, words, code):
    monkeypatch.chdir(STORED)
    outcome = command(*words.split())
    assert outcome.code == code, outcome.err


def test_design_draws_a_plot_and_writes_for_the_trajectory_controller(tmp_path):
    pytest.importorskip("matplotlib")
    options = "--output", "speed[*]", "--input", "cmd[*]", "--position", "--plot"
    target = "--write", tmp_path / "a.yaml", "--for", "joint_trajectory_controller"
    assert command("design", STORED / "arm.csv", *options, tmp_path / "a.png", *target).code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    written = yaml.safe_load((tmp_path / "a.yaml").read_text())["joint_trajectory_controller"]
    gains = written["ros__parameters"]["gains"]
    assert list(gains) == ["hip", "knee"]
    assert gains["hip"].keys() >= {"p", "i", "d", "i_clamp", "ff_velocity_scale"}


def test_the_library_of_design_gives_the_commands_result():
    _, u, _, y, _ = np.loadtxt(STORED / "arm.csv", delimiter=",", skiprows=1).T
    band = control.frequency_band(u=u, y=y, period=0.02)
    centres, radii = band.at(frequencies=[0.1, 10.0])
    assert isinstance(band, control.Band)
    assert centres.shape == radii.shape == (len(centres), 2)
    assert abs(centres[0, 0] - 2.0) <= radii[0, 0] + 0.05
    kp, ki, kd, period, verdict, sensitivity, *others = control.design(band, "pid", position=True)
    now = {"kp": kp, "ki": ki, "kd": kd, "period": period, "verdict": verdict}
    assert_same_design(stored("arm")["estimators"][0], now)
    assert (len(others), sensitivity[0] <= sensitivity[1] <= 1.6) == (6, True)


def test_the_arx_estimator_leaves_out_what_when_says():
    groups = yaml.safe_load((STORED / "tuned.yaml").read_text())["/**"]["ros__parameters"]
    groups = {name: groups[name] for name in ("model", "noise", "average", "prior")}
    _, u, y, enabled = np.loadtxt(STORED / "motor.csv", delimiter=",", skiprows=1).T
    estimator, u = ArxEstimator(period=0.02, **groups), u.clip(-5.003, 5)
    gain = estimator.update(u - u.clip(-0.803, 0.799), y, when=enabled == 1)["gain"]
    assert estimator.rejected == 0
    assert_keeps(gain._asdict(), stored("library"))
