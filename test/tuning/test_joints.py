"""`[*]` gives a section for each joint."""

import numpy as np
import pytest

from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.commands import analyzed, command, refusal
from support.tuning import holds
from support.unknown_plants import Machine, write_table

pytest.importorskip("rosbags")

from support.bags import MILLISECOND, START, Messages

SIGNALS = ("--output", "/states.velocity[*]", "--input", "/commands.velocity[*]")


def test_a_section_for_each_joint_that_can_be_modelled(tmp_path):
    rng, count = np.random.default_rng(0), 500
    machines = {"left-hip": Machine(1.0, 0.1, period=0.02), "2": Machine(2.0, 0.2, period=0.02)}
    joints = {name: machine.record(rng, count) for name, machine in machines.items()}
    joints["locked"] = joints["2"][0], np.zeros(count)
    joints["loose"] = joints["2"][0], rng.standard_normal(count)
    messages, entries = Messages(), []
    for k in range(count):
        time = START + 20 * k * MILLISECOND
        commands, states = ({name: e[i][k] for name, e in joints.items()} for i in (0, 1))
        entries.append(("/states", time, messages.joints(time, passive=0.0, **states)))
        entries.append(("/commands", time + MILLISECOND, messages.joints(time, **commands)))
    bag, file = messages.write(tmp_path / "bag", entries), tmp_path / "arm.yaml"
    outcome = command("tune", bag, *SIGNALS, "--write", file)
    assert outcome.code == 0, outcome.err
    assert ParameterFile(file).names == ["/left_hip", "/joint_2"]
    for name, machine in zip(("left_hip", "joint_2"), machines.values(), strict=True):
        assert holds(analyzed(bag, file, "--name", name), machine.truth)
    left_out = [line for line in outcome.err.splitlines() if "could not be modelled" in line]
    reasons = ("'passive'", "lacks an input"), ("'locked'", "never changes"), ("'loose'", "poor")
    for line, words in zip(left_out, reasons, strict=True):
        assert all(each in line for each in words)
    assert "'locked' could not be modelled" in file.read_text()


def test_what_a_star_cannot_do(tmp_path):
    columns = {"v[0]": np.ones(50), "u[0]": np.arange(50.0), "w[1]": np.arange(50.0)}
    table = write_table(tmp_path / "t.csv", 0.01, **columns)
    assert "no joint could be modelled" in refusal("tune", table, "--output=v[*]", "--input=u[*]")
    assert "no entry in common" in refusal("tune", table, "--output=v[*]", "--input=w[*]")
    assert "output must have it too" in refusal("tune", table, "--output=v[0]", "--input=u[*]")
