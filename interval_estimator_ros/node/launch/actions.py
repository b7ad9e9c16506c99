"""What the launch files share: the estimators of a YAML file, their windows and their recording."""

import json
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from launch import Action, LaunchContext
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch.logging import launch_config
from rclpy.expand_topic_name import expand_topic_name

from ...settings import value_types
from ...settings.checking import checked
from ...settings.errors import InputError
from ...signals.sources import sources
from ...signals.topics import Topics
from ..publisher import TOPIC
from ..sections import Section, sections
from ..status import CHECKS_TOPIC
from ..subscriptions import QUEUE_DEPTH
from .processes import Processes


class Launched(NamedTuple):
    """An estimator, with the full names that it will have and use."""

    name: str
    signals: list[str]
    results: list[str]
    """The topic of its intervals, and that of its checks if it has any."""
    simulated: bool


def common_arguments() -> list[Action]:
    """Declare the arguments of every launch file."""
    return [
        DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace"),
        DeclareLaunchArgument(
            "panel", default_value="false", description="Open the Interval Monitor in rqt"
        ),
        DeclareLaunchArgument(
            "plot", default_value="false", description="Open rqt_plot on the intervals"
        ),
        DeclareLaunchArgument(
            "record",
            default_value="",
            description="A new bag folder for the results and the raw signals, true, or false",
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


def add_estimators(
    processes: Processes,
    config: str,
    name: str,
    simulated: bool | None,
    program: str,
    *options: str,
) -> list[Launched]:
    """Add the one process for a file's estimators.

    With `simulated` None, use_sim_time is left to the YAML file.
    """
    context = processes.context
    namespace = context.launch_configurations["namespace"]
    launched, problems = [], []
    for section in sections(config, name, namespace):
        try:
            launched.append(_launched(context, section, simulated))
        except InputError as error:  # its node will report this, while the others run
            problems.append(f"{config}: {section.namespace}/{section.name}: {error}")
    if not launched:
        raise InputError(problems[0])
    processes.add_program(
        program,
        arguments=[f"--config={config}", f"--name={name}", f"--namespace={namespace}", *options],
        ros_arguments=[] if simulated is None else _use_sim_time(simulated),
        then=[processes.stop()],
    )
    return launched


def add_panel(processes: Processes, essential: bool) -> bool:
    """Add the panel if it was asked for, and return whether it was.

    An essential one is what the rest runs for, so all ends when it is closed.
    """
    if wanted := bool(argument(processes.context, "panel", value_types.FLAG)):
        then = [processes.stop()] if essential else []
        processes.add_program("panel", essential=essential, then=then)
    return wanted


def add_plot(processes: Processes, words: list[str], simulated: bool, essential: bool) -> None:
    """Add rqt_plot, with the arguments of open_rqt_plot.py."""
    processes.add_program(
        "plot",
        essential=essential,
        arguments=words,
        ros_arguments=_use_sim_time(simulated),
    )


def add_plots(processes: Processes, estimators: Iterable[Launched]) -> None:
    """Add a plot of each estimator's parameters, if they were asked for."""
    if plotting(processes.context):
        for each in estimators:
            add_plot(processes, each.results[:1], each.simulated, essential=False)


def plotting(context: LaunchContext) -> bool:
    """Whether a plot was asked for."""
    return bool(argument(context, "plot", value_types.FLAG))


def recording(context: LaunchContext) -> bool:
    """Whether a recording was asked for."""
    return context.launch_configurations["record"].lower() not in ("", "false")


def record_folder(context: LaunchContext) -> Path | None:
    """Return the folder that was asked for, or None if any new one will do."""
    if (given := context.launch_configurations["record"]).lower() == "true":
        return None
    if (folder := Path(given).expanduser()).exists():
        raise InputError(f"record is {folder}, but must be a folder that does not exist yet")
    return folder


def _launched(context: LaunchContext, section: Section, simulated: bool | None) -> Launched:
    """Allow for PushRosNamespace, SetRemap and SetParameter in a file that includes this one."""
    given, settings = context.launch_configurations, checked(section.values)
    namespace = section.namespace or given.get("ros_namespace", "").rstrip("/")

    def expanded(topic: str) -> str:
        return str(expand_topic_name(topic, section.name, namespace or "/"))

    def resolved(topic: str) -> str:
        # A rule with a colon is meant for one node, by its name.
        rules = ((old, new) for old, new in given.get("ros_remaps", []) if ":" not in old)
        return expanded(next((b for a, b in rules if expanded(a) == expanded(topic)), topic))

    if simulated is None:
        simulated = bool(section.values.get("use_sim_time"))
    for_all: dict[str, Any] = dict(
        each for each in given.get("global_params", []) if isinstance(each, tuple)
    )
    return Launched(
        f"{namespace}/{section.name}",
        [resolved(topic) for topic in Topics(sources(settings)).names],
        [resolved(topic) for topic in ([TOPIC, CHECKS_TOPIC] if settings.expect else [TOPIC])],
        bool(for_all.get("use_sim_time", simulated)),
    )


def _use_sim_time(simulated: bool) -> list[str]:
    return ["-p", f"use_sim_time:={json.dumps(simulated)}"]


def add_recorder(processes: Processes, estimators: list[Launched], essential: bool) -> None:
    """Record the results, and the raw topics from which they can be made again, if asked to."""
    if not recording(processes.context):
        return
    command = ["ros2", "bag", "record"]
    if folder := record_folder(processes.context):
        command += ["--output", str(folder)]
    if any(each.simulated for each in estimators):
        command.append("--use-sim-time")
    topics = list(dict.fromkeys(t for each in estimators for t in (*each.signals, *each.results)))
    if os.environ.get("ROS_DISTRO") != "humble":  # which has neither best_available nor --topics
        command += ["--qos-profile-overrides-path", _write_deep_queues(topics), "--topics"]
    processes.add(ExecuteProcess, cmd=[*command, *topics], name="recorder", essential=essential)


def _write_deep_queues(topics: list[str]) -> str:
    """Write the recorder's QoS beside the launch's log, and return the path.

    By itself it queues ten messages a topic, and silently drops the rest of a burst or a stall.
    """
    profile = {
        "history": "keep_last",
        "depth": QUEUE_DEPTH,
        "reliability": "best_available",
        "durability": "best_available",
    }
    with tempfile.NamedTemporaryFile(
        "w", prefix="recorder_qos_", suffix=".yaml", dir=launch_config.log_dir, delete=False
    ) as file:
        json.dump(dict.fromkeys(topics, profile), file)
    return file.name
