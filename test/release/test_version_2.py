"""What version 2 added. version_2/ was made by commit 7df1f00: never edit its files.

The tables are simulated lags: a motor, the same one worn and parked, and an arm's two joints.
tuned.yaml and arm.yaml are what `tune` proposed. The other JSON files are from `analyze --json`,
and steps.csv is from `--csv` on the motor's first 100 rows.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from interval_estimator_ros import ArxEstimator
from support.commands import analyzed, command
from support.released import assert_keeps, assert_same_settings, assert_same_steps

STORED = Path(__file__).with_name("version_2")
SETTINGS = json.loads((STORED / "settings.json").read_text())


@pytest.mark.parametrize("name", SETTINGS)
def test_a_yaml_file_gives_the_same_estimators_and_settings(name):
    assert_same_settings(STORED / name, SETTINGS[name])


@pytest.mark.parametrize(
    ("table", "config", "result"),
    [("motor", "tuned", "result"), ("worn", "tuned", "worn"), ("arm", "arm", "arm")],
)
def test_the_json_keeps_its_keys_and_their_meanings(table, config, result):
    stored = json.loads((STORED / f"{result}.json").read_text())
    assert_keeps(analyzed(STORED / f"{table}.csv", STORED / f"{config}.yaml"), stored)


def test_the_csv_keeps_its_columns_and_their_meanings(tmp_path):
    start = tmp_path / "start.csv"
    start.write_text("".join((STORED / "motor.csv").read_text().splitlines(keepends=True)[:101]))
    analyzed(start, STORED / "tuned.yaml", "--csv", tmp_path / "steps.csv")
    assert_same_steps(tmp_path / "steps.csv", STORED / "steps.csv")


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("analyze motor.csv --config tuned.yaml --check", 0),
        ("analyze worn.csv --config tuned.yaml --check", 3),
        ("analyze worn.csv --config tuned.yaml", 0),
        ("analyze parked.csv --config tuned.yaml --check", 4),
        ("analyze arm.csv --config arm.yaml --check", 0),
        ("analyze arm.csv --config arm.yaml --check --name knee --time-column 1 --time-unit s", 0),
        ("analyze motor.csv --config tuned.yaml --time-column none --row-period 0.02 --check", 0),
        ("analyze motor.csv --config config/demo.yaml --check", 1),
        ("analyze motor.csv --config tuned.yaml --time-unit s --row-period 0.02", 2),
    ],
)
def test_the_options_and_exit_codes(monkeypatch, words, code):
    monkeypatch.chdir(STORED)
    outcome = command(*words.split())
    assert outcome.code == code, outcome.err


def test_tune_takes_every_joint_and_draws_a_plot(tmp_path):
    pytest.importorskip("matplotlib")
    signals = ("--output", "speed[*]", "--input", "cmd[*]")
    outcome = command("tune", STORED / "arm.csv", *signals, "--plot", tmp_path / "arm.png")
    sections = yaml.safe_load(outcome.out)
    assert list(sections) == list(yaml.safe_load((STORED / "arm.yaml").read_text()))
    assert all("gain" in each["ros__parameters"]["expect"] for each in sections.values())
    assert (tmp_path / "arm.png").read_bytes().startswith(b"\x89PNG")


def test_the_arx_estimator_takes_a_files_groups_and_gives_its_result():
    groups = yaml.safe_load((STORED / "tuned.yaml").read_text())["/**"]["ros__parameters"]
    groups = {name: groups[name] for name in ("model", "noise", "average", "prior")}
    _, u, y = np.loadtxt(STORED / "motor.csv", delimiter=",", skiprows=1).T
    estimator = ArxEstimator(period=0.02, inputs=1, **groups)
    intervals = estimator.update(u=u, y=y)
    assert intervals == estimator.intervals
    assert (estimator.rejected, estimator.epoch) == (0, 0)
    stored = json.loads((STORED / "result.json").read_text())
    now = [dict(zip(each._fields, each, strict=True)) for each in intervals.values()]
    assert_keeps(now, stored["parameters"] + stored["derived"])
