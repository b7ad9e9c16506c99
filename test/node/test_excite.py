"""`excite` over real DDS: when it starts, and that the rest value is the last thing to arrive."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64, Float64MultiArray

from support.commands import command
from support.ros import DEPTH, PROGRAMS, time_of

REST, PERIOD = 0.125, 0.02
OPTIONS = ("--output", "/y", "--low", -1, "--high", 1, "--rest", REST)


class Machine:
    """A lag in the test's own process. It keeps each command, and can be made to misbehave."""

    def __init__(self, rig, kind=Float64, read=lambda message: message.data):
        self.messages, self._read, self._rig = rig.listen(kind, "/u"), read, rig
        self.output, self.place, self.enabled, self.speaks = 0.0, 0.0, True, True
        kinds = {"/y": Float64, "/x": Float64, "/on": Bool}
        self._publishers = [rig.node.create_publisher(e, name, DEPTH) for name, e in kinds.items()]
        rig.node.create_timer(PERIOD, self._step)

    @property
    def commands(self):
        return list(map(self._read, self.messages))

    def _step(self):
        self.output += 0.3 * (
            (self._read(self.messages[-1]) - REST if self.messages else 0) - self.output
        )
        output, place, enabled = self._publishers
        if self.speaks:
            output.publish(Float64(data=self.output))
        place.publish(Float64(data=self.place))
        enabled.publish(Bool(data=self.enabled))

    def wait_for_motion(self):
        self._rig.wait(lambda: self.messages and self._read(self.messages[-1]) != REST, "motion")

    def assert_left_at_rest(self, process):
        """Return the exit code."""
        self._rig.wait(lambda: process.poll() is not None, "the end")
        self.wait_until_alone()
        assert self.commands[0] == REST
        assert self.commands[-5:] == [REST] * 5
        assert -1 <= min(self.commands) < max(self.commands) <= 1
        return process.returncode

    def wait_until_alone(self):
        """Messages that are queued come before the timer's next few turns."""
        turns = []
        timer = self._rig.node.create_timer(PERIOD, lambda: turns.append(len(self.messages)))
        self._rig.wait(lambda: len(turns) > 10 and turns[-1] == turns[-10], "the last command")
        self._rig.node.destroy_timer(timer)


def excite(rig, *options, source="/u"):
    return rig.program("excite", "--input", source, *OPTIONS, "--yes", *options)


def in_a_terminal(rig, *options):
    """Return the process, and the other end of its controlling terminal."""
    ours, its = pty.openpty()
    adopt = "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY)"
    adopt += "; os.execv(sys.argv[1], sys.argv[1:])"
    words = (
        sys.executable,
        "-c",
        adopt,
        sys.executable,
        PROGRAMS / "excite",
        "--input=/u",
        *OPTIONS,
        *options,
    )
    process = subprocess.Popen(
        list(map(str, words)), stdin=its, stdout=its, stderr=its, start_new_session=True
    )
    os.close(its)
    os.set_blocking(ours, False)
    said = bytearray()

    def asks():
        try:
            said.extend(os.read(ours, 4096))
        except BlockingIOError:
            return False
        return b"Type yes" in said

    try:
        rig.wait(asks, "the question")
        assert b"THE MACHINE WILL MOVE" in said
    except BaseException:
        process.kill()
        raise
    return process, ours


@pytest.mark.parametrize(
    ("kind", "source", "read"),
    [
        (Twist, "/u.angular.z", lambda message: message.angular.z),
        (TwistStamped, "/u.twist.linear.x", lambda message: message.twist.linear.x),
        (Float64MultiArray, "/u.data[0]", lambda message: message.data[0]),
        (JointState, "/u.velocity[knee]", lambda message: message.velocity[0]),
    ],
    ids=["Twist", "TwistStamped", "Float64MultiArray", "JointState"],
)
def test_the_end_of_the_plan_with_each_type(rig, kind, source, read):
    machine, began = Machine(rig, kind, read), time.time_ns()
    process = excite(rig, "--duration", 3, "--record", "run", source=source)
    assert machine.assert_left_at_rest(process) == 0, process.output
    assert "interval-estimator tune run --output /y --input" in process.output
    listed = command("tune", rig.folder / "run").out
    assert f"/u ({kind.__module__.partition('.')[0]}/msg/{kind.__name__}," in listed
    assert "/y.data" in listed
    if hasattr(kind, "header"):
        stamps = list(map(time_of, machine.messages))
        assert began < stamps[0]
        assert sorted(set(stamps)) == stamps


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGQUIT", "SIGTSTP", "SIGUSR1"])
def test_a_signal(rig, name):
    machine, process = Machine(rig), excite(rig)
    machine.wait_for_motion()
    for _ in range(3):  # an impatient user must not cut the rest value short
        process.send_signal(signal.Signals[name])
    assert machine.assert_left_at_rest(process) == 128 + signal.Signals[name]
    assert "Traceback" not in process.output


def test_it_asks_and_stops_when_its_terminal_is_closed(rig):
    machine = Machine(rig)
    process, terminal = in_a_terminal(rig)
    try:
        assert not rig.node.count_publishers("/u")
        os.write(terminal, b"yes\n")
        machine.wait_for_motion()
    finally:
        os.close(terminal)
    assert machine.assert_left_at_rest(process)


def test_any_answer_but_yes_sends_nothing(rig):
    machine = Machine(rig)
    process, terminal = in_a_terminal(rig)
    os.write(terminal, b"\n")
    rig.wait(lambda: process.poll() is not None, "the end")
    os.close(terminal)
    machine.wait_until_alone()
    assert (process.returncode, machine.messages) == (1, [])


def test_the_end_of_the_program_that_started_it(rig):
    machine, words = Machine(rig), (PROGRAMS / "excite", "--input=/u", *OPTIONS, "--yes")
    parent = rig.run(
        sys.executable,
        "-c",
        "import subprocess, sys; subprocess.run(sys.argv[1:])",
        sys.executable,
        *words,
    )
    machine.wait_for_motion()
    parent.kill()
    rig.wait(lambda: "started it has ended" in parent.output, "the stop")
    machine.assert_left_at_rest(parent)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda machine, _: setattr(machine, "speaks", False), "no value of '/y' is coming"),
        (lambda machine, _: setattr(machine, "output", float("nan")), "no value of '/y' is coming"),
        (lambda machine, _: setattr(machine, "place", 1.01), "beyond its limits"),
        (lambda machine, _: setattr(machine, "enabled", False), "'/on == 1' is false"),
        (lambda _, rig: rig.node.create_publisher(Float64, "/u", 1), "another node publishes"),
    ],
    ids=["silence", "NaN", "travel", "condition", "another publisher"],
)
def test_a_change_that_makes_it_unsafe(rig, change, words):
    machine, process = Machine(rig), excite(rig, "--travel", "/x", -1, 1, "--when", "/on == 1")
    machine.wait_for_motion()
    change(machine, rig)
    assert machine.assert_left_at_rest(process) == 1
    assert words in process.output


def test_a_sensor_that_repeats_its_last_message(rig):
    machine, message, fresh = Machine(rig), JointState(name=["j"], velocity=[0.0]), [True]
    sensor = rig.node.create_publisher(JointState, "/state", DEPTH)

    def publish():
        if fresh:
            message.header.stamp = rig.node.get_clock().now().to_msg()
            message.velocity[0] = machine.output
        sensor.publish(message)

    rig.node.create_timer(PERIOD, publish)
    process = excite(rig, "--output", "/state.velocity[j]")
    machine.wait_for_motion()
    fresh.clear()
    assert machine.assert_left_at_rest(process) == 1
    assert "no value of '/state.velocity[j]' is coming" in process.output


def test_a_simulated_clock_that_stands_still(rig):
    machine, clock = Machine(rig), rig.node.create_publisher(Clock, "/clock", DEPTH)
    timer = rig.node.create_timer(
        PERIOD, lambda: clock.publish(Clock(clock=rig.node.get_clock().now().to_msg()))
    )
    process = excite(rig, "--ros-args", "-p", "use_sim_time:=true")
    machine.wait_for_motion()
    timer.cancel()
    assert machine.assert_left_at_rest(process) == 1
    assert "/clock stands still" in process.output


def test_a_controller_that_leaves_may_have_kept_its_last_command(rig):
    machine, process = Machine(rig), excite(rig)
    machine.wait_for_motion()
    rig.wait(lambda: machine.output > 0.1, "a response")
    rig.node.destroy_subscription(next(e for e in rig.node.subscriptions if e.topic == "/u"))
    rig.wait(lambda: process.poll() is not None, "the end")
    assert process.returncode == 1
    assert "STOP THE MACHINE BY HAND" in process.output
    assert "nobody subscribes to /u" in process.output


def test_an_error_such_as_a_full_disk(rig):
    machine, process = Machine(rig), excite(rig, "--record", "run")
    machine.wait_for_motion()
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
    assert machine.assert_left_at_rest(process) == 1
    assert "run cannot be written" in process.output


def test_it_does_not_start_without_the_output_or_beside_another_publisher(rig):
    machine = Machine(rig)
    rig.node.create_publisher(Float64, "/taken", 1)
    taken = rig.listen(Float64, "/taken")
    processes = {
        "no value of '/nothing' is coming": excite(rig, "--output", "/nothing"),
        "--despite rig lets excite run": excite(rig, source="/taken"),
        "--yes is required": rig.program("excite", "--input=/u", *OPTIONS),
        "invalid_remap": excite(rig, "--ros-args", "-r", "invalid_remap"),
        "near a limit": excite(rig, "--travel", "/x", -0.1, 2),
    }
    rig.wait(lambda: all(each.poll() is not None for each in processes.values()), "the ends")
    for words, process in processes.items():
        assert (process.returncode, words in process.output) == (1, True), process.output
        assert "Traceback" not in process.output
    assert machine.messages == taken == []
