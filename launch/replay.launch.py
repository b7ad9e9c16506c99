"""Plays a bag into the estimators of a YAML file. No other node hears the bag, unless asked."""

import time
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.node.launch.processes import Processes, description
from interval_estimator_ros.settings import value_types


def _plan(processes: Processes) -> None:
    context = processes.context
    given = context.launch_configurations
    rate = actions.argument(context, "rate", value_types.real(0.001, 1000.0))
    options = [f"--bag={Path(given['bag']).expanduser()}", f"--rate={rate}"]
    if actions.argument(context, "publish_recorded_topics", value_types.FLAG):
        options.append("--publish")
    if panel := actions.add_panel(processes, essential=True):
        options.append("--await-panel")
    if panel or actions.plotting(context):
        options.append("--stay")
    if actions.recording(context):
        folder = actions.record_folder(context) or time.strftime("rosbag2_%Y_%m_%d-%H_%M_%S")
        options.append(f"--record={folder}")
    estimators = actions.add_estimators(
        processes, given["config"], given["name"], True, "replay", *options
    )
    # The plot takes its times from the intervals' stamps, so it needs no /clock.
    actions.add_plots(processes, [each._replace(simulated=False) for each in estimators])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("bag", description="The bag's folder"),
        *actions.config_arguments(),
        DeclareLaunchArgument("rate", default_value="1", description="The speed of playing"),
        DeclareLaunchArgument(
            "publish_recorded_topics",
            default_value="false",
            description="Publish the signals on their own topics, and /clock. A robot will obey!",
        ),
        *actions.common_arguments(),
    ]
    return description(arguments, _plan)
