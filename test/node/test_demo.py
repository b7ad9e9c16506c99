"""The demo's examples, and the demo in a terminal."""

import itertools
import os
import random
import re
import signal

import pytest

from interval_estimator_ros.node.demo.arm import COLLISION_SECONDS, PICK_SECONDS
from interval_estimator_ros.node.demo.examples import EXAMPLES, FAULT_SECONDS
from interval_estimator_ros.pipeline.channels import channel_for
from interval_estimator_ros.settings.parameter_file import ParameterFile
from interval_estimator_ros.settings.units import SECOND
from interval_estimator_ros.signals.sources import sources
from support.streams import INPUT, OUTPUT, Stream


@pytest.mark.parametrize("rate", [20, 100])
def test_the_motors_intervals_close_in_and_its_fault_raises_a_lasting_alarm(rate):
    motor = EXAMPLES["motor"]
    values = ParameterFile(motor.config()).values("/interval_estimator")
    stream = Stream(**{"noise.bound": None, **values})
    steps = itertools.islice(motor.steps(random.Random(0), 1 / rate), 30 * rate)
    for k, (u, y, truth) in enumerate(steps):
        stream.send(INPUT, k * SECOND // rate, u)
        stream.send(OUTPUT, k * SECOND // rate, y)
        seconds, verdict = k / rate, stream.channel.checks.verdict
        if seconds < FAULT_SECONDS or seconds > FAULT_SECONDS + 6:
            for interval, true in zip(stream.channel.derived(), truth, strict=False):
                assert interval.lower <= true <= interval.upper
            if seconds > FAULT_SECONDS - 3:
                assert verdict == ("inside" if seconds < FAULT_SECONDS else "outside")


@pytest.mark.parametrize("rate", [20, 100])
def test_the_arms_part_is_weighed_and_only_its_collision_is_a_fault(rate):
    pytest.importorskip("pinocchio")
    arm = EXAMPLES["arm"]
    settings = ParameterFile(arm.config()).settings()
    channel = channel_for(settings)(settings, [range(len(sources(settings)))], lambda _: None)
    fields = ["position", *["velocity"] * settings.arm_velocities, "effort"]
    steps = itertools.islice(arm.steps(random.Random(0), 1 / rate), 20 * rate)
    for k, (_, state, (truth,)) in enumerate(steps):
        values, time = [e for field in fields for e in state[field]], SECOND + k * SECOND // rate
        channel.sampler.take(0, [*values, values[-1]], time, time)
        mass = channel.intervals()[0]
        if PICK_SECONDS + 5 < k / rate < COLLISION_SECONDS:
            assert 1.2 < mass.lower <= truth <= mass.upper < 1.8
    (fault,) = channel.health.faults
    assert COLLISION_SECONDS < fault.start / SECOND + 0.02 < COLLISION_SECONDS + 0.3


@pytest.mark.parametrize(
    ("options", "name", "true", "width"),
    [([], "gain", 2.0, 1.5), (["--example", "constant"], "a1", -1.4, 0.3)],
    ids=["motor", "paper"],
)
def test_the_demo_shows_intervals_closing_on_the_true_values(rig, options, name, true, width):
    process = rig.program("demo", "--duration", "3", *options)
    assert process.wait(90) == 0, process.output
    rows = [line.split() for line in process.output.splitlines() if line.startswith(f"{name}  ")]
    lower, shown, upper = map(float, rows[-1][1:4])
    assert lower <= shown == true <= upper < lower + width


def test_ctrl_c_is_quiet_while_the_demos_processes_start(rig):
    process = rig.program("demo")
    rig.wait(lambda: process.output, "the first words")
    story = process.output
    rig.wait(lambda: os.killpg(process.pid, signal.SIGINT) or process.poll() is not None, "the end")
    assert (process.returncode, process.output) == (0, story)


def test_the_whole_way_ends_with_safe_gains_and_a_healthy_motor(rig):
    process = rig.program("demo", "--example", "whole-way", "--duration", "12")
    assert process.wait(180) == 0, process.output
    lower, upper = map(float, re.search(r"Gain: +(\S+) to (\S+)", process.output).groups())
    assert 1.7 < lower <= 2.0 <= upper < 2.3
    assert re.search(r"Verdict: +safe.*Health: ok", process.output, re.DOTALL)
