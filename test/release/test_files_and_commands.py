"""What version 1 read and wrote. version_1/ was made by commit 89b8aab: never edit its files.

motor.csv is a simulated lag, and tuned.yaml is what `tune` proposed for it. result.json and
steps.csv are from `analyze --json --analysis --csv`. settings.json has the value that each
parameter took under each YAML file.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import analyzed, command
from support.released import assert_keeps, assert_same_settings, assert_same_steps

STORED = Path(__file__).with_name("version_1")
SETTINGS = json.loads((STORED / "settings.json").read_text())
TABLE, TUNED = STORED / "motor.csv", STORED / "tuned.yaml"


@pytest.mark.parametrize("name", SETTINGS)
def test_a_yaml_file_gives_the_same_estimators_and_settings(name):
    assert_same_settings(STORED / name, SETTINGS[name])


def test_the_json_keeps_its_keys_and_their_meanings():
    stored = json.loads((STORED / "result.json").read_text())
    assert_keeps(analyzed(TABLE, TUNED, "--analysis"), stored)


def test_the_csv_keeps_its_columns_and_their_meanings(tmp_path):
    analyzed(TABLE, TUNED, "--csv", tmp_path / "steps.csv")
    assert_same_steps(tmp_path / "steps.csv", STORED / "steps.csv")


def test_the_bag_of_intervals_is_summed_up():
    pytest.importorskip("rosbags")
    result = analyzed(STORED.parents[1] / "data" / "demo_bag")
    assert (result["samples"], result["rejected"], len(result["parameters"])) == (27, 0, 4)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("tune DATA", 0),
        ("tune DATA --output speed --input volts --write new.yaml --row-period 0.02", 0),
        ("analyze DATA --config YAML --name base --json --analysis --row-period 0.02", 0),
        ("analyze DATA --config YAML --csv steps.csv --plot run.png", 0),
        ("analyze DATA --config missing.yaml", 1),
        ("tune DATA --output torque", 1),
        ("analyze", 2),
        ("analyze DATA --conf YAML", 2),
    ],
)
def test_the_options_and_exit_codes(tmp_path, monkeypatch, words, code):
    monkeypatch.chdir(tmp_path)
    outcome = command(*({"DATA": TABLE, "YAML": TUNED}.get(each, each) for each in words.split()))
    assert outcome.code == code, outcome.err
    written = {each for each in words.split() if "." in each and each[-1].isalpha() and not code}
    assert {path.name for path in tmp_path.iterdir()} == written


def test_the_commands_run_as_a_module():
    call = [sys.executable, "-m", "interval_estimator_ros.offline", "tune", TABLE]
    done = subprocess.run(call, cwd=STORED.parents[2], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "speed")
