"""The health on ~/checks and /diagnostics, and conditions, over real DDS."""

from types import SimpleNamespace

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from support.commands import analyzed, write_config
from support.mechanisms import Mechanism
from support.ros import Plant, figures
from support.streams import flattened
from support.unknown_plants import write_table

MOTOR = Mechanism(2.0, 0.1, 0.01, 0.005, {})
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SETTINGS = {
    "model": {"na": 1, "nb": 1},
    "noise": {"bound": 0.1},
    "average": {"time": 0.15, "bound": 0.012, "spike": 0.06},
    "expect": {"gain": [1.7, 2.3], "time_constant": [0.07, 0.13]},
}
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def started(rig, **changes):
    rig.start(**{key.replace(".", "__"): v for key, v in flattened(SETTINGS).items()}, **changes)
    return rig.listen(DiagnosticStatus, "/interval_estimator/checks", LATCHED)


def wait_for(rig, checks, state, level):
    rig.wait(lambda: checks and figures(checks[-1])["health"] == state, state)
    assert checks[-1].level == level
    return checks[-1]


def jammed_from_6_to_9_seconds():
    rng = np.random.default_rng(0)
    u = np.r_[np.tile(MOTOR.commands(rng, 3), 7), np.zeros(600)]
    return SimpleNamespace(**MOTOR.run(rng, u, fault=lambda t, *now: (0, 0) if 6 < t < 9 else now))


def test_a_jam_a_silent_sensor_a_repair_and_a_parked_robot(rig):
    checks, run = started(rig), jammed_from_6_to_9_seconds()
    wait_for(rig, checks, "unknown", WARN)
    assert rig.wait_for_diagnosis("health is not known").level == WARN
    plant = Plant(rig, run)
    plant.play(range(400))
    wait_for(rig, checks, "ok", OK)
    wait_for(rig, checks, "unknown", WARN)  # since the sensor has fallen silent
    assert rig.wait_for_diagnosis("No usable value of y").level == WARN

    plant.play(range(400, 900))
    wait_for(rig, checks, "fault", ERROR)
    status = rig.wait_for_diagnosis("the machine does not respond: for this command")
    assert (status.level, figures(status)["health"]) == (ERROR, "fault")
    table = write_table(rig.folder / "run.csv", 0.01, u=run.u, y=run.y)
    (fault,) = analyzed(table, write_config(rig.folder / "offline.yaml", **SETTINGS))["health"][
        "faults"
    ]
    reason = fault["reason"].replace(" y ", " y.position[joint] ")
    said = f"began {fault['start']:.1f} s after the first sample: {reason}"
    rig.wait(lambda: said in checks[-1].message, said)

    plant.play(range(900, 2200))
    wait_for(rig, checks, "ok", OK)
    # Only the sensor goes on, until ten seconds have taken the restarts out of the diagnostics.
    rig.diagnostics.clear()
    plant.run.y = np.r_[run.y, np.tile(run.y[-400:], 100)]
    parked = iter(range(2200, len(plant.run.y)))
    timer = rig.node.create_timer(0.01, lambda: plant.outputs.publish(plant.output(next(parked))))
    assert rig.wait_for_diagnosis("Estimating.").level == OK
    timer.cancel()
    assert figures(checks[-1])["health"] == "ok"


def test_a_reset_ends_a_fault(rig):
    checks = started(rig)
    Plant(rig, jammed_from_6_to_9_seconds()).play(range(500, 800))
    rig.wait(lambda: len(rig.intervals) > 295, "the run")
    wait_for(rig, checks, "fault", ERROR)
    assert rig.call(Trigger, "/interval_estimator/reset").success
    wait_for(rig, checks, "unknown", WARN)


def test_a_latched_condition_leaves_the_jam_out(rig):
    enabled = rig.node.create_publisher(Bool, "enabled", LATCHED)
    enabled.publish(Bool(data=False))
    checks = started(rig, when=["enabled.data == 1"])
    plant, samples = Plant(rig, jammed_from_6_to_9_seconds()), iter(range(600, 2700))
    rig.wait(enabled.get_subscription_count, "the condition's subscriber")
    plant.play(next(samples) for _ in range(300))
    rig.wait(lambda: len(rig.intervals) > 295, "the jam")
    assert {each.status for each in rig.intervals} == {0}
    enabled.publish(Bool(data=True))
    rig.node.create_timer(0.01, lambda: plant.play([next(samples)]))
    wait_for(rig, checks, "ok", OK)
    assert (rig.intervals[-1].rejected, {figures(each)["health"] for each in checks}) == (
        0,
        {"unknown", "ok"},
    )
