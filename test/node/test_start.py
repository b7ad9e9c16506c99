"""Starting and stopping, names, and mistakes in the settings."""

import signal

import pytest
from geometry_msgs.msg import Twist
from rcl_interfaces.srv import GetParameters

from interval_estimator_ros.settings.checking import converted, plain
from interval_estimator_ros.settings.definitions import TABLE
from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.plants import paper_example
from support.ros import STAMPED, Plant
from support.streams import settings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"noise.bound": -1}, "noise.bound is -1, but must be a number from 0"),
        ({"noise.bound": None}, "noise.bound is missing"),
        ({"model.nkk": 2}, "'model.nkk' (set to 2) is not a setting; the nearest is model.nk"),
        ({"output": "/y..x"}, "output: '/y..x' goes wrong at character 3"),
    ],
)
def test_a_bad_setting_stops_the_node_with_one_line(rig, changes, words):
    process = rig.spawn(settings(**{**STAMPED, **changes}))
    assert process.wait(60) == 1
    (line,) = process.output.splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("other: {ros__parameters: {speed: 1}}", "top key is /** or /interval_estimator"),
        (
            "/**: {ros__parameters: {model.na: 1}}\nhip: {ros__parameters: {output: /y}}",
            "this node is /interval_estimator, but file.yaml has sections only for /hip. Rename",
        ),
        ("/**: {ros__parameters: {prior.lower: [1, 1.1]}}", "[1.0, 1.1], not [1, 1.1]"),
    ],
)
def test_a_file_that_ros_does_not_deliver_is_explained(rig, content, words):
    (rig.folder / "file.yaml").write_text(content)
    process = rig.program("estimator", "--ros-args", "--params-file", "file.yaml")
    assert process.wait(60) == 1
    assert words in process.output.splitlines()[-1]
    assert "Traceback" not in process.output


def test_a_wrong_field_lists_those_that_exist(rig):
    process = rig.start(inputs=["/cmd_vel.angular.w"])
    rig.node.create_publisher(Twist, "/cmd_vel", 1)
    assert process.wait(60) == 1
    assert "/cmd_vel.angular has no field w; its fields are x, y, z" in process.output
    assert "Traceback" not in process.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_end_the_node_quietly_however_many_come(rig, number):
    process = rig.start()
    Plant(rig, paper_example(0)).play(range(200))
    rig.wait(lambda: process.send_signal(number) or process.poll() is not None, "the end")
    assert process.returncode == 0
    assert "Traceback" not in process.output


def test_namespaces_and_remapping(rig):
    rules = ["__ns:=/robot", "__node:=knee", "y:=/measured", "~/interval:=/bounds/interval"]
    rig.start(*(word for rule in rules for word in ("-r", rule)), node="/bounds")
    status = rig.wait_for_diagnosis("Waiting for a publisher of /measured")
    assert (status.name, status.level) == ("robot: knee", status.WARN)
    Plant(rig, paper_example(0), topics=("/robot/u", "/measured")).play(range(200))
    rig.wait_for_sample(199)
    rig.assert_sound(least_used=197)


def test_the_node_and_the_offline_tools_read_a_file_alike(rig):
    (rig.folder / "file.yaml").write_text(
        """
        interval_estimator:
          ros__parameters: {model: {na: 3, nk: 010}, noise.bound: 5e-06}
        /**:
          ros__parameters:
            output: "y"
            model: {na: 2, offset: on}
            prior: {lower: -4, upper: [1., 2.5, 1e1]}
            drift.bound: "1e-3"
            estimator: {monotonic: N, method: Exact}
        """
    )
    rig.program("estimator", "--ros-args", "--params-file", "file.yaml")
    answer = rig.call(GetParameters, "/interval_estimator/get_parameters", names=list(TABLE))
    fields = {1: "bool", 2: "integer", 3: "double", 4: "string", 8: "double_array"}
    values = [getattr(each, f"{fields[each.type]}_value") for each in answer.values]
    offline = converted(ParameterFile(rig.folder / "file.yaml").values("/interval_estimator"))
    assert [list(v) if hasattr(v, "tolist") else v for v in values] == [
        plain(offline[key]) for key in TABLE
    ]
