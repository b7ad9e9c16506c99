"""Diagnostics, the reset service and live parameters."""

import numpy as np
from rcl_interfaces.srv import DescribeParameters, GetParameters
from std_srvs.srv import Trigger

from interval_estimator_ros.settings.definitions import TABLE
from support.plants import PRIOR, paper_example
from support.ros import Plant, ends

RUN = paper_example(0, 500)


def test_reset_and_enabled(rig):
    rig.start()
    plant = Plant(rig, RUN)
    plant.play(range(100))
    rig.wait_for_sample(99)
    assert rig.call(Trigger, "/interval_estimator/reset").success
    plant.play([100])
    message = rig.wait_for_sample(100)
    assert (message.status, message.epoch) == (message.STATUS_RESTARTED, 1)
    np.testing.assert_array_equal(ends(message), PRIOR)
    for enabled, last, samples in ((False, 199, 0), (True, 299, 98)):
        assert rig.set("enabled", enabled).successful
        plant.play(range(last - 99, last + 1))
        assert rig.wait_for_sample(last).samples == samples


def test_bounds_change_live_and_a_bad_change_alters_nothing(rig):
    rig.start(noise__bound=0.3)
    plant = Plant(rig, RUN)
    for key, value, reason in [
        ("noise.bound", -1.0, "out of range"),
        ("noise.bound", "wide", "must be a number"),
        ("noise.bound", None, "must be a number"),
        ("prior.lower", 5.0, "must not exceed prior.upper"),
        ("drift.bound", [0.1, 0.1], "one for each parameter"),
        ("model.na", 3, "read-only"),
        ("use_sim_time", True, "only at the start"),
    ]:
        answer = rig.set(key, value)
        assert not answer.successful
        assert reason in answer.reason
    plant.play(range(100))
    assert rig.wait_for_sample(99).epoch == 0
    for value, last, epoch in (("2.5e-1", 199, 0), (1, 299, 1)):
        assert rig.set("noise.bound", value).successful
        plant.play(range(last - 99, last + 1))
        message = rig.wait_for_sample(last)
        assert message.epoch == epoch
        assert message.prediction.upper - message.prediction.lower >= 2 * float(value)
    stored = rig.call(GetParameters, "/interval_estimator/get_parameters", names=["noise.bound"])
    retyped = hasattr(rig.node, "add_pre_set_parameters_callback")  # not on Humble
    assert (stored.values[0].double_value if retyped else stored.values[0].integer_value) == 1
    rig.assert_sound(least_used=295, epoch=1)


def test_every_parameter_is_described_and_every_number_has_a_range(rig):
    rig.start()
    name = "/interval_estimator/describe_parameters"
    descriptors = rig.call(DescribeParameters, name, names=list(TABLE)).descriptors
    assert [each.name for each in descriptors] == list(TABLE)
    for each in descriptors:
        assert each.description
        assert (len(each.integer_range), len(each.floating_point_range)) == (
            each.type == 2,
            each.type == 3,
        )


def test_diagnostics_follow_the_trouble_and_the_log_does_not_repeat_it(rig):
    process = rig.start()
    plant = Plant(rig, RUN._replace(y=RUN.y + 9.0 * (np.arange(500) == 300)))
    rig.wait_for_diagnosis("/y is silent")
    stranger = plant.output(0)
    stranger.name = ["elbow"]
    plant.outputs.publish(stranger)
    rig.wait_for_diagnosis("the messages name only elbow")
    plant.play(range(200))
    status = rig.wait_for_diagnosis("Estimating.")
    assert status.level == status.OK
    plant.play(range(200, 400))
    for _ in range(3):
        status = rig.wait_for_diagnosis("Rejected samples: 1.")
    assert status.level == status.WARN
    assert process.output.count("Rejected samples") == 1


def test_services_are_answered_while_messages_keep_coming(rig):
    rig.start()
    plant = Plant(rig, paper_example(0, 50_000))
    client = rig.node.create_client(Trigger, "/interval_estimator/reset")
    rig.wait(client.service_is_ready, "the service")
    samples = iter(range(50_000))

    def busy_until(condition, what):
        rig.wait(lambda: plant.play([next(samples)]) or condition(), what)

    busy_until(lambda: len(rig.intervals) > 100, "the node to be busy")
    answer = client.call_async(Trigger.Request())
    busy_until(lambda: answer.done() and rig.intervals[-1].epoch, "the new epoch")
    assert (answer.result().success, rig.intervals[-1].epoch) == (True, 1)
