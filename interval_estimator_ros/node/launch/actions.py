"""What the launch files share: the estimators of a YAML file, their plot and their recording."""

import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from launch import Action, LaunchContext
from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown
from launch_ros.actions import Node
from rclpy.expand_topic_name import expand_topic_name

from ...settings import value_types
from ...settings.definitions import Settings, checked, converted, plain
from ...settings.errors import InputError
from ...settings.parameter_file import ParameterFile
from ...signals.topics import Topics
from ..publisher import TOPIC

PACKAGE = "interval_estimator_ros"
RECORDER = "/rosbag2_recorder"


class Estimator(NamedTuple):
    """One node to start, by its full name."""

    name: str
    values: dict[str, Any]
    settings: Settings

    def resolved(self, topic: str) -> str:
        """Return a topic's full name, as this node sees it."""
        namespace, _, name = self.name.rpartition("/")
        return str(expand_topic_name(topic, name, namespace or "/"))

    @property
    def topics(self) -> list[str]:
        """The full names of the signals' topics."""
        return [self.resolved(topic) for topic in Topics(self.settings.signals).names]


def common_arguments() -> list[Action]:
    """Declare the arguments that `start` reads, and the namespace."""
    return [
        DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace"),
        DeclareLaunchArgument(
            "plot", default_value="false", description="Open rqt_plot on the intervals"
        ),
        DeclareLaunchArgument(
            "record",
            default_value="",
            description="A new bag folder, for the intervals and the raw signals",
        ),
    ]


def config_arguments() -> list[Action]:
    """Declare the arguments that choose the estimators."""
    return [
        DeclareLaunchArgument("config", description="The YAML file"),
        DeclareLaunchArgument(
            "name",
            default_value="",
            description="The node's name. Without it, one node starts for each named section",
        ),
    ]


def argument(context: LaunchContext, name: str, kind: value_types.ValueType) -> Any:
    """Return a launch argument's checked value."""
    return kind.checked(name, context.launch_configurations[name])


def estimators(config: str, name: str, namespace: str) -> list[Estimator]:
    """Read and check the whole file first, so that a mistake starts nothing."""
    found = []
    for full_name, values in ParameterFile(Path(config).expanduser()).nodes(name, namespace):
        try:
            settings = checked(values)
            Topics(settings.signals)
        except InputError as error:
            raise InputError(f"{config}: {full_name}: {error}") from None
        found.append(Estimator(full_name, values, settings))
    return found


def start(context: LaunchContext, nodes: list[Estimator], simulated: bool | None) -> list[Action]:
    """Start the estimators, with the plot and the recorder if they were asked for.

    With `simulated` None, use_sim_time is left to the YAML file.
    """
    times = [bool(e.values.get("use_sim_time")) if simulated is None else simulated for e in nodes]
    started = [_node(each, time) for each, time in zip(nodes, times, strict=True)]
    if argument(context, "plot", value_types.FLAG):
        started += [_plot(each, time) for each, time in zip(nodes, times, strict=True)]
    if folder := context.launch_configurations["record"]:
        started.append(_recorder(Path(folder).expanduser(), nodes, any(times)))
    return started


def recorded_topics(nodes: Iterable[Estimator]) -> list[str]:
    """Return the intervals' topics and the raw ones, from which they can be made again."""
    return list(dict.fromkeys(t for each in nodes for t in (*each.topics, each.resolved(TOPIC))))


def after(then: list[Action]) -> Callable[[Any, LaunchContext], list[Action]]:
    """Return an `on_exit` that goes on with `then`, and fails the launch if the process failed."""

    def on_exit(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.returncode:
            raise InputError(f"{event.process_name} failed; its reason is above")
        return then

    return on_exit


def _node(estimator: Estimator, simulated: bool) -> Action:
    # The checked values go on the command line. The file itself would not match a node that was
    # moved into a namespace, and ROS's parser refuses lists such as [1, 1.1].
    values = {key: plain(v) for key, v in converted(estimator.values).items()}
    values = {key: v for key, v in values.items() if key in estimator.values}
    rules = [
        f"{key}:={json.dumps(value, ensure_ascii=False)}"
        for key, value in {**values, "use_sim_time": simulated}.items()
    ]
    namespace, _, name = estimator.name.rpartition("/")
    return Node(
        package=PACKAGE,
        executable="estimator",
        name=name,
        namespace=namespace or None,
        ros_arguments=[word for rule in rules for word in ("-p", rule)],
        output="screen",
        on_exit=after([Shutdown(reason=f"{estimator.name} ended")]),
    )


def _plot(estimator: Estimator, simulated: bool) -> Action:
    return Node(
        package=PACKAGE,
        executable="plot",
        arguments=[estimator.resolved(TOPIC)],
        ros_arguments=["-p", f"use_sim_time:={json.dumps(simulated)}"],
        output="screen",
        sigterm_timeout="1",  # rqt often outlives both signals
        sigkill_timeout="1",
    )


def _recorder(folder: Path, nodes: list[Estimator], simulated: bool) -> Action:
    if folder.exists():
        raise InputError(f"record is {folder}, but must be a folder that does not exist yet")
    command = ["ros2", "bag", "record", "--output", str(folder)]
    if simulated:
        command.append("--use-sim-time")
    if os.environ.get("ROS_DISTRO") != "humble":
        command.append("--topics")
    return ExecuteProcess(
        cmd=[*command, *recorded_topics(nodes)], name="recorder", output="screen", on_exit=after([])
    )
