"""Plays a bag into the estimators of a YAML file, on simulated time."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, TimerAction

from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.node.launch.processes import Processes, description
from interval_estimator_ros.node.replayed_times import check_playable
from interval_estimator_ros.settings import value_types
from interval_estimator_ros.settings.errors import InputError

# Time for the estimators to empty their queues after the last message.
_DRAIN_SECONDS = 3.0


def _plan(processes: Processes) -> None:
    context = processes.context
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser()
    if not bag.exists():
        raise InputError(f"bag is {bag}, which does not exist")
    rate = actions.argument(context, "rate", value_types.real(0.001, 1000.0))
    estimators = actions.add_estimators(
        processes, given["config"], given["name"], True, f"--bag={bag}"
    )
    actions.add_plots(processes, estimators)
    # Only the signals are played. Recorded intervals would mix with the new ones.
    # The first estimator that needs a topic subscribes for all.
    subscribers = {topic: each.name for each in reversed(estimators) for topic in each.signals}
    check_playable(str(bag), subscribers)
    options = f"--rate {rate} --clock 100 --start-paused --disable-keyboard-controls --topics"
    end = TimerAction(period=_DRAIN_SECONDS, actions=[processes.stop()])
    processes.add(
        ExecuteProcess,
        cmd=["ros2", "bag", "play", str(bag), *options.split(), *subscribers],
        name="player",
        then=[] if actions.plotting(context) else [end],
    )
    listeners = [(node, topic) for topic, node in subscribers.items()]
    if actions.recording(context):
        listeners += [(actions.RECORDER, topic) for topic in actions.recorded_topics(estimators)]
    processes.add_program(
        "resume_player", arguments=[word for pair in listeners for word in ("--listener", *pair)]
    )


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("bag", description="The bag's folder"),
        *actions.config_arguments(),
        DeclareLaunchArgument("rate", default_value="1", description="The speed of playing"),
        *actions.common_arguments(),
    ]
    return description(arguments, _plan)
