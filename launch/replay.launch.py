"""Plays a bag into the estimators of a YAML file, on simulated time."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from interval_estimator_ros.node.estimator_node import BAG_VARIABLE
from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.node.replayed_times import can_follow
from interval_estimator_ros.settings import value_types
from interval_estimator_ros.settings.errors import InputError

# Time for the estimators to empty their queues after the last message.
_DRAIN_SECONDS = 3.0


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser()
    if not bag.exists():
        raise InputError(f"bag is {bag}, which does not exist")
    rate = actions.argument(context, "rate", value_types.real(0.001, 1000.0))
    nodes = actions.estimators(given["config"], given["name"], given["namespace"])
    listeners = [(node.name, topic) for node in nodes for topic in node.topics]
    # Only the signals are played. Recorded intervals would mix with the new ones.
    topics = dict.fromkeys(topic for _, topic in listeners)
    if given["record"]:
        listeners += [(actions.RECORDER, topic) for topic in actions.recorded_topics(nodes)]
    end = TimerAction(period=_DRAIN_SECONDS, actions=[Shutdown(reason="the bag has ended")])
    options = f"--rate {rate} --clock 100 --start-paused --disable-keyboard-controls --topics"
    player = ExecuteProcess(
        cmd=["ros2", "bag", "play", str(bag), *options.split(), *topics],
        name="player",
        output="screen",
        on_exit=actions.after([] if actions.argument(context, "plot", value_types.FLAG) else [end]),
    )
    gate = Node(
        package=actions.PACKAGE,
        executable="resume_player",
        arguments=[word for pair in listeners for word in ("--listener", *pair)],
        output="screen",
        on_exit=actions.after([]),
    )
    times = SetEnvironmentVariable(BAG_VARIABLE, str(bag) if can_follow(str(bag)) else "")
    return [times, *actions.start(context, nodes, simulated=True), player, gate]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag's folder"),
            *actions.config_arguments(),
            DeclareLaunchArgument("rate", default_value="1", description="The speed of playing"),
            *actions.common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )
