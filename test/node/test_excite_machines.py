"""`excite` over real DDS, beside stand-ins that take commands as ros2_control's controllers do."""

import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from interval_estimator_ros.settings.units import SECOND
from support.ros import DEPTH, PROGRAMS, stamped, time_of
from support.stand_ins import STEP, Body, Servo, Slide

BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
PERIOD, TIMEOUT = 0.02, 0.5
MOTOR = Slide(1.0, 0.2)
BY_HAND = "STOP THE MACHINE BY HAND"
TURN = "--input /cmd.twist.angular.z --low -1 --high 1 --output /state.velocity[j]"
SERVO = "--input /cmd.data[0] --output /state.position[j]"


class Robot:
    """A twist times out after its stamp, as in diff_drive_controller. An array stays for ever."""

    def __init__(self, rig, machine=MOTOR, kind=TwistStamped, ahead=0.0, topic="/cmd", up=True):
        self._rig, self._kind, self._ahead, self._topic = rig, kind, ahead, topic
        self.body, self.messages, self.times = Body(machine, command=0.0), [], []
        if isinstance(machine, Servo):
            self.body = Body(machine, machine.start)
        self.drops, self.frozen, self.stamps, self.ages = False, False, True, []
        self._expiry, self._stepped = math.inf, time.monotonic()
        self._state = rig.node.create_publisher(JointState, "/state", DEPTH)
        rig.node.create_timer(PERIOD, self._step)
        if up:
            self.come_up()

    def come_up(self):
        self._rig.node.create_subscription(self._kind, self._topic, self._take, BEST_EFFORT)

    def now(self):
        return time.time_ns() + round(self._ahead * SECOND)

    @property
    def commands(self):
        twists = self._kind is TwistStamped
        return [each.twist.angular.z if twists else each.data[0] for each in self.messages]

    @property
    def last_motion(self):
        return max(then for then, each in zip(self.times, self.commands, strict=True) if each)

    def _take(self, message):
        self.messages.append(message)
        self.times.append(time.monotonic())
        if self._kind is TwistStamped:
            self.ages.append((self.now() - time_of(message)) / SECOND)
            if self.drops or self.ages[-1] > TIMEOUT:
                return
            self._expiry = time_of(message) + TIMEOUT * SECOND
        if not self.drops:
            self.body.command = self.commands[-1]

    def _step(self):
        if self.now() > self._expiry:
            self.body.command = 0.0
        seconds = (time.monotonic() - self._stepped) // STEP * STEP
        self._stepped += seconds
        self.body.run(seconds)
        state = JointState(name=["j"], position=[self.body.place], velocity=[self.body.speed])
        if not self.frozen:
            self._state.publish(stamped(state, self.now() * self.stamps))

    def wait_for_motion(self):
        self._rig.wait(lambda: abs(self.body.speed) > 0.1, "motion")

    def wait_for_seconds_of_commands(self, seconds):
        self._rig.wait(lambda: self.times and self.times[-1] > self.times[0] + seconds, "commands")


def excite(rig, words):
    return rig.program("excite", *words.split(), "--yes")


def ended(rig, process):
    """Return the exit code, and the words on one line."""
    rig.wait(lambda: process.poll() is not None, "the end")
    assert "Traceback" not in process.output
    return process.returncode, " ".join(process.output.split())


def test_ctrl_c_stops_the_other_speeds_too(rig):
    robot, process = Robot(rig), excite(rig, f"{TURN} --also /cmd.twist.linear.x 0.5")
    robot.wait_for_motion()
    assert robot.messages[-1].twist.linear.x == 0.5
    process.send_signal(signal.SIGINT)
    code, said = ended(rig, process)
    assert [(e.twist.linear.x, e.twist.angular.z) for e in robot.messages[-5:]] == [(0, 0)] * 5
    assert "last, has /cmd.twist.angular.z = 0, /cmd.twist.linear.x = 0," in said
    assert "largest jump of the command is 2." in said
    assert (code, BY_HAND in said, "is at rest" in said) == (130, False, True)
    assert abs(robot.body.speed) < 0.1


def test_a_slide_that_is_faster_one_way_stays_within_its_travel(rig):
    robot = Robot(rig, Slide(2.0, 0.25, delay=0.1, reverse=1.6, start=0.5))
    code, said = ended(rig, excite(rig, f"{TURN} --travel /state.position[j] -1 1 --duration 12"))
    assert code == 0, said
    assert robot.body.furthest < 0.9
    assert max(robot.commands) > 0.3 > -0.3 > min(robot.commands)


def test_a_servo_is_not_sent_far_in_one_step(rig):
    robot = Robot(rig, Servo(10.0, 0.7, start=1.5), Float64MultiArray)
    for process in [
        excite(rig, f"{SERVO} {limits}")
        for limits in ("--low -2 --high 2", "--low -0.3 --high 0.3 --rest 0")
    ]:
        code, said = ended(rig, process)
        assert (code, "Give --rest 1.5," in said, robot.messages) == (1, True, [])


def test_a_position_comes_and_goes_at_the_rate_of_slew(rig):
    robot = Robot(rig, Servo(10.0, 0.7, start=1.5), Float64MultiArray, topic="/position")
    words = SERVO.replace("/cmd", "/position") + " --low -2 --high 2 --rest 0.5 --slew 1"
    process = excite(rig, words)
    rig.wait(lambda: robot.messages and min(robot.commands) < 0.1, "a move beyond the rest value")
    process.send_signal(signal.SIGINT)
    code, said = ended(rig, process)
    assert (code, BY_HAND in said, robot.commands[-1]) == (130, False, 0.5)
    assert np.abs(np.diff([1.5, *robot.commands])).max() < 0.25


def test_it_waits_for_the_controller_beside_a_recorder(rig):
    robot, recorded = Robot(rig, up=False), []
    recorder = rig.other_node("rosbag2_recorder")
    recorder.create_subscription(TwistStamped, "/cmd", recorded.append, DEPTH)
    code, said = ended(rig, excite(rig, TURN))
    assert (code, "but for rosbag2_recorder" in said, recorded + robot.messages) == (1, True, [])


def test_a_controller_that_comes_up_late_gets_a_small_command_first(rig):
    robot, logged = Robot(rig, up=False), rig.listen(TwistStamped, "/cmd")
    excite(rig, f"{TURN} --duration 30")
    rig.wait(lambda: logged and logged[-1].twist.angular.z > 0.5, "the largest probe")
    robot.come_up()
    rig.wait(lambda: robot.messages, "a command")
    assert abs(robot.commands[0]) <= 0.1


def test_an_unstable_machine(rig):
    robot = Robot(rig, Slide(1.0, -0.3), Float64MultiArray)
    code, said = ended(rig, excite(rig, TURN.replace("twist.angular.z", "data[0]")))
    assert (code, "unstable" in said, BY_HAND in said, robot.commands[-1]) == (1, True, True, 0)
    assert robot.last_motion - robot.times[0] < 5


@pytest.mark.parametrize(("kind", "by_hand"), [(TwistStamped, False), (Float64MultiArray, True)])
def test_a_multiplexer_that_drops_every_command_from_3_s_on(rig, kind, by_hand):
    robot = Robot(rig, kind=kind)
    process = excite(rig, TURN.replace("twist.angular.z", "data[0]") if by_hand else TURN)
    robot.wait_for_seconds_of_commands(3)
    robot.drops, since = True, time.monotonic()
    code, said = ended(rig, process)
    assert (code, "no longer follows" in said, BY_HAND in said) == (1, True, by_hand), said
    assert robot.last_motion - since < 5
    assert robot.commands[-1] == 0


def test_a_robot_that_freezes_has_acknowledged_nothing(rig):
    robot, process = Robot(rig), excite(rig, TURN)
    robot.wait_for_motion()
    robot.frozen, since = True, time.monotonic()
    code, said = ended(rig, process)
    assert (code, BY_HAND in said) == (1, True)
    assert robot.last_motion - since < 5


@pytest.mark.parametrize("ahead", [1.0, 100.0 - time.time()], ids=["ahead", "simulated"])
def test_commands_are_stamped_on_the_robots_clock(rig, ahead):
    robot = Robot(rig, ahead=ahead)
    code, said = ended(rig, excite(rig, f"{TURN} --duration 4"))
    assert (code, "The robot's clock is" in said) == (0, True), said
    assert -0.1 < min(robot.ages) <= np.median(robot.ages) < 0.1


def test_wall_time_is_refused_beside_a_simulated_clock_that_nothing_else_shows(rig):
    robot = Robot(rig)
    robot.stamps = False
    rig.node.create_publisher(Clock, "/clock", 1)
    code, said = ended(rig, excite(rig, TURN))
    assert (code, "use_sim_time:=true" in said, robot.messages) == (1, True, [])


@pytest.mark.parametrize("speed", [0.0, 0.3])
def test_an_idle_publisher_is_borne_until_its_first_message(rig, speed):
    robot, mux = Robot(rig), rig.other_node("mux").create_publisher(TwistStamped, "/cmd", 1)
    process = excite(rig, f"{TURN} --despite /mux")
    robot.wait_for_seconds_of_commands(2)
    message = TwistStamped()
    message.twist.angular.z = speed
    mux.publish(message)
    code, said = ended(rig, process)
    assert (code, "another node has sent a command" in said) == (1, True)


def test_a_viewer_that_leaves_stops_nothing(rig):
    robot, viewer = Robot(rig), rig.other_node("a_viewer")
    subscription = viewer.create_subscription(TwistStamped, "/cmd", lambda _: None, DEPTH)
    process = excite(rig, f"{TURN} --duration 4")
    robot.wait_for_motion()
    viewer.destroy_subscription(subscription)
    code, said = ended(rig, process)
    assert (code, BY_HAND in said) == (0, False), said


def test_a_moment_in_which_excite_itself_is_held_up_is_no_silence(rig):
    robot = Robot(rig)
    process = excite(rig, f"{TURN} --duration 4")
    robot.wait_for_motion()
    process.send_signal(signal.SIGSTOP)
    rig.wait_until(time.monotonic() + 0.5)  # the length of the stall
    process.send_signal(signal.SIGCONT)
    code, said = ended(rig, process)
    assert code == 0, said


def test_the_other_kind_of_twist_gets_the_command_to_use(rig):
    Robot(rig)
    words = TURN.replace("twist.", "") + " --also /cmd.linear.x 0.1"
    code, said = ended(rig, excite(rig, words))
    assert code == 1
    assert said.endswith(
        "excite --input /cmd.twist.angular.z --low -1 --high 1 --output '/state.velocity[j]' "
        "--also /cmd.twist.linear.x 0.1 --yes"
    )


@pytest.mark.parametrize("closed", ["by its reader", "from the start"])
def test_a_closed_standard_output_is_no_failure(rig, closed):
    robot, (ours, its) = Robot(rig), os.pipe()
    words = [sys.executable, PROGRAMS / "excite", *TURN.split(), "--duration=3", "--yes"]
    shell = ["sh", "-c", 'exec "$@" >&-', "sh"] * (closed == "from the start")
    with subprocess.Popen([*shell, *words], stdin=subprocess.DEVNULL, stdout=its) as process:
        os.close(its)
        robot.wait_for_motion()
        os.close(ours)
        rig.wait(lambda: process.poll() is not None, "the end")
    assert process.returncode == 0
