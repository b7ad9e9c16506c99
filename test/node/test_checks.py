"""`expect`, ~/checks and the alarm on /diagnostics, over real DDS."""

import re

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from support.plants import simulate
from support.ros import Plant, figures

MOTOR = {"model__na": 1, "model__nb": 1, "noise__bound": 0.01}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def motor(rig, *stretches):
    """Each stretch is 200 samples of (gain, size of the input)."""
    gain, size = np.repeat(stretches, 200, axis=0).T
    rng = np.random.default_rng(0)
    theta = np.c_[np.full(len(gain), -0.9), 0.1 * gain]
    u, v = size * rng.standard_normal(len(gain)), rng.uniform(-0.01, 0.01, len(gain))
    plant = Plant(rig, simulate(theta, 1, u, v))
    for first in range(0, len(gain), 200):
        plant.play(range(first, first + 200))
        yield rig.wait_for_sample(first + 199)


def newcomer_sees(rig, **verdicts):
    """Subscribe now, and wait for these verdicts."""
    checks = rig.listen(DiagnosticStatus, "/interval_estimator/checks", LATCHED)
    rig.wait(lambda: checks and figures(checks[-1]) == verdicts, str(verdicts))
    return checks[-1]


def test_a_loss_of_gain_is_an_error_through_restarts_until_it_is_repaired(rig):
    rig.start(**MOTOR, expect__gain=[1.8, 2.2])
    assert newcomer_sees(rig, gain="undecided", health="unknown").level == DiagnosticStatus.WARN
    stretches = motor(rig, (2.0, 1), (1.4, 1), (1.4, 0), (1.4, 0), (2.0, 1))
    next(stretches)
    assert newcomer_sees(rig, gain="inside", health="ok").level == DiagnosticStatus.OK
    healthy = figures(rig.wait_for_diagnosis("Estimating."))
    assert (healthy["last rejection"], healthy["last restart"]) == ("never", "never")

    assert next(stretches).epoch == 1
    next(stretches)
    assert rig.set("noise.bound", 0.011).successful  # a restart, and at rest nothing is learned
    last = next(stretches)
    assert (last.epoch, last.derived[0].upper > 2.2) == (2, True)
    status = rig.wait_for_diagnosis("because the settings changed")
    assert status.level == status.ERROR
    ends = re.match(r"gain is in \[(.*?), (.*?)\], outside .* \[1.8, 2.2\]\.", status.message)
    assert 1.3 < float(ends[1]) <= 1.4 <= float(ends[2]) < 1.5
    assert re.fullmatch(r"\d+ s ago, because .*", figures(status)["last rejection"])
    assert re.fullmatch(r"\d+ s ago, because the settings changed", figures(status)["last restart"])
    assert newcomer_sees(rig, gain="outside", health="fault").level == DiagnosticStatus.ERROR

    next(stretches)
    newcomer_sees(rig, gain="inside", health="ok")
    rig.wait(lambda: rig.diagnostics[-1].status[0].level != status.ERROR, "the alarm to end")


def test_a_loss_from_the_start_with_ranges_set_live_and_a_reset(rig):
    rig.start(**MOTOR)
    newcomer_sees(rig)
    next(motor(rig, (1.4, 1)))
    assert "two numbers" in rig.set("expect.gain", [2.2, 1.8]).reason
    assert not rig.set("expect.gian", [1.8, 2.2]).successful
    assert rig.set("expect.gain", "[1.8, 3]").successful  # as `ros2 param set` sends it
    assert rig.set("expect.a1", [-1, 0]).successful
    newcomer_sees(rig, gain="outside", a1="inside", health="fault")
    status = rig.wait_for_diagnosis("outside the expected range")
    assert (status.level, figures(status)["epoch"]) == (status.ERROR, "0")
    assert rig.set("expect.a1", "").successful
    assert rig.call(Trigger, "/interval_estimator/reset").success
    newcomer_sees(rig, gain="undecided", health="unknown")
    rig.wait(lambda: rig.diagnostics[-1].status[0].level != status.ERROR, "the alarm to end")
