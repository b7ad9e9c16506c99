"""A whole arm over real DDS, and the same messages in `analyze`."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from interval_estimator_ros.msg import ParameterInterval
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from support.arms import Arm, TunedArm
from support.bags import START
from support.ros import figures, stamped, time_of


def test_a_pick_is_weighed_and_a_push_is_an_error_as_in_analyze(rig):
    rng = np.random.default_rng(0)
    arm = Arm.drawn(rng, "seven")
    bag = arm.work(rng, 20).write(rig.folder / "first")
    tuned = TunedArm(rig.folder, arm.urdf(), bag, options=["--payload", 0, 2])
    work = arm.work(rng, 20, [0.0, 1.2], push=(18.0, (40, 0, 0)))
    rig.program("estimator", "--ros-args", "--params-file", tuned.file)
    checks = rig.listen(DiagnosticStatus, "/interval_estimator/checks")
    intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
    publisher = rig.publisher(JointState, "/joint_states")
    rig.wait_for_diagnosis("")

    def play(start, end):
        for second in range(start, end):
            rows = work.only(slice(100 * second, 100 * second + 100))
            for time, q, v, effort in zip(*(each.tolist() for each in rows[1:5]), strict=True):
                state = JointState(name=work.names, position=q, velocity=v, effort=effort)
                publisher.publish(stamped(state, START + round(time * 1e9)))
            due = START + round(time * 1e9) - 10**7
            rig.wait(lambda due=due: intervals and time_of(intervals[-1]) >= due, "the sample")
        return intervals[-1]

    laden = play(0, 17)
    assert 1.0 < laden.parameters[0].lower <= 1.2 <= laden.parameters[0].upper < 1.4
    assert (laden.prediction.lower, laden.prediction.upper) == (-1, 1)
    rig.wait(lambda: checks and figures(checks[-1])["health"] == "ok", "ok")
    assert DiagnosticStatus.ERROR not in [each.level for each in checks]

    (mass,) = play(17, 20).parameters
    assert rig.wait_for_diagnosis("differs from a healthy arm").level == DiagnosticStatus.ERROR
    assert max(abs(each.output) for each in intervals[-100:]) > 1
    ends, health, result = tuned.result(work.write(rig.folder / "work"))
    assert ((mass.lower, mass.upper), intervals[-1].epoch) == (pytest.approx(ends), result["epoch"])
    (fault,) = health["faults"]
    assert f"began {fault['start']:.1f} s after" in checks[-1].message

    # No range of masses explains a push from the side, so only a reset ends the fault.
    before = len(checks)
    assert rig.set("expect.payload_mass", [0.0, 2.5]).successful
    rig.wait(lambda: len(checks) > before, "a new verdict")
    assert checks[-1].level == DiagnosticStatus.ERROR
    assert rig.call(Trigger, "/interval_estimator/reset").success
    rig.wait(lambda: checks[-1].level == DiagnosticStatus.WARN, "an unknown health")
