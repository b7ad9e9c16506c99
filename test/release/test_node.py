"""The node's topics, services, parameters and launch arguments, and the options of `excite`."""

import ast
import json
import sys
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from interval_estimator_ros.node.excite.options import parsed
from support.ros import PROGRAMS, figures

ROOT = Path(__file__).resolve().parents[2]
STORED = Path(__file__).with_name("version_1")
SECOND, THIRD = (Path(__file__).with_name(f"version_{each}") for each in (2, 3))
FIXED = ("output", "inputs", "model.", "sampling.")
COMMON = {"namespace": "", "plot": "false", "record": ""}
# The default of each argument, or None if it is required.
LAUNCH_ARGUMENTS = {
    "estimator": {"config": None, "name": "", "use_sim_time": "", **COMMON},
    "replay": {"bag": None, "config": None, "name": "", "rate": "1", **COMMON}
    | {"publish_recorded_topics": "false"},
    "demo": {"example": "constant", "rate": "20", "samples": "0", **COMMON},
}


def test_the_topics_services_and_parameters(rig):
    file, node = "config/mobile_base.yaml", "/interval_estimator"
    rig.run(sys.executable, PROGRAMS / "estimator", "--ros-args", "--params-file", STORED / file)
    stored = json.loads((STORED / "settings.json").read_text())[file][node]
    values = rig.call(GetParameters, f"{node}/get_parameters", names=list(stored)).values
    values = [parameter_value_to_python(each) for each in values]
    assert dict(zip(stored, values, strict=True)) == stored
    described = rig.call(DescribeParameters, f"{node}/describe_parameters", names=list(stored))
    assert all(each.name.startswith(FIXED) for each in described.descriptors if each.read_only)
    assert rig.call(Trigger, f"{node}/reset").success
    for topic, kind in {
        f"{node}/interval": "interval_estimator_ros/msg/ParameterInterval",
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    }.items():
        rig.wait(lambda topic=topic: rig.node.get_publishers_info_by_topic(topic), topic)
        assert rig.node.get_publishers_info_by_topic(topic)[0].topic_type == kind


def test_each_section_is_a_node_with_its_average_its_ranges_and_its_checks(rig):
    file = "config/joint.yaml"
    rig.program("estimator", "--config", SECOND / file, "--namespace", "arm")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    for name, stored in json.loads((SECOND / "settings.json").read_text())[file].items():
        node = f"/arm{name}"
        values = rig.call(GetParameters, f"{node}/get_parameters", names=list(stored)).values
        assert [parameter_value_to_python(each) for each in values] == list(stored.values())
        assert rig.set("expect.gain_u1", [1.0, 2.0], node).successful
        checks = rig.listen(DiagnosticStatus, f"{node}/checks", latched)
        rig.wait(lambda checks=checks: checks and "gain_u1" in figures(checks[-1]), "the checks")
        assert (checks[-1].level, figures(checks[-1])["gain_u1"]) == (
            DiagnosticStatus.WARN,
            "undecided",
        )
        assert figures(rig.wait_for_diagnosis("", name[1:])).keys() >= {
            *("clock", "epoch", "outputs", "used", "rejected", "gap", "lost"),
            *("last rejection", "last restart", "expect.gain_u1"),
        }


def test_conditions_and_health_are_parameters(rig):
    node = "/interval_estimator"
    rig.program("estimator", "--config", THIRD / "tuned.yaml")
    stored = json.loads((THIRD / "settings.json").read_text())["tuned.yaml"][node]
    values = rig.call(GetParameters, f"{node}/get_parameters", names=list(stored)).values
    assert [parameter_value_to_python(each) for each in values] == list(stored.values())
    assert rig.set("health.bound", 0.3).successful


def test_the_options_of_excite_on_the_demo_motor(rig):
    values = "gain:=3", "time_constant:=0.1", "friction:=0", "noise:=0", "rate:=50", "at_once:=true"
    rig.program("demo_motor", "--ros-args", *(word for each in values for word in ("-p", each)))
    options = (
        "--input /demo_motor/command.data --low -1 --high 1 --rest 0 --duration 3 --rate 25 "
        "--output /demo_motor/state.velocity[motor] --when /demo_motor/state.velocity[motor]<9 "
        "--travel /demo_motor/state.position[motor] -50 50 --record run --yes"
    )
    process = rig.program("excite", *options.split())
    rig.wait(lambda: process.poll() is not None, "the end")
    assert process.returncode == 0, process.output
    assert (rig.folder / "run" / "metadata.yaml").exists()


def test_the_defaults_of_excite_and_its_further_numbers():
    words = "--input /c.data[0] --output /y --low -1 --high 1 --also /c.data[1] 2"
    options = parsed(words.split())
    assert (options.duration, options.limits.rest, options.also) == (60, 0, {"/c.data[1]": 2})


def test_the_demo_plants_parameters_and_topics(rig):
    rig.run(sys.executable, PROGRAMS / "demo_plant")
    stored = {"example": "constant", "rate": 20.0, "seed": 0, "samples": 0, "subscribers": 1}
    values = rig.call(GetParameters, "/demo_plant/get_parameters", names=list(stored)).values
    assert [parameter_value_to_python(each) for each in values] == list(stored.values())
    for topic in ("/demo_plant/input", "/demo_plant/output", "/demo_plant/truth"):
        rig.wait(lambda topic=topic: rig.node.get_publishers_info_by_topic(topic), topic)
        kind = rig.node.get_publishers_info_by_topic(topic)[0].topic_type
        assert kind == "sensor_msgs/msg/JointState"


def declared(tree, functions):
    """The arguments that some code declares, itself or in the `functions` that it calls."""
    found = {}
    for call in (each for each in ast.walk(tree) if isinstance(each, ast.Call)):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        if name == "DeclareLaunchArgument":
            defaults = (each.value for each in call.keywords if each.arg == "default_value")
            found[ast.literal_eval(call.args[0])] = next(map(ast.literal_eval, defaults), None)
        elif name in functions:
            found |= declared(functions[name], {k: v for k, v in functions.items() if k != name})
    return found


@pytest.mark.parametrize("name", LAUNCH_ARGUMENTS)
def test_the_launch_arguments(name):
    """They are read from the source, since the ROS wheels have no `launch` to ask."""
    functions = {
        each.name: each
        for path in (ROOT / "interval_estimator_ros" / "node").rglob("*.py")
        for each in ast.parse(path.read_text()).body
        if isinstance(each, ast.FunctionDef)
    }
    source = (ROOT / "launch" / f"{name}.launch.py").read_text()
    assert declared(ast.parse(source), functions).items() >= LAUNCH_ARGUMENTS[name].items()
