"""Starts the estimators of a YAML file."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from interval_estimator_ros.node import launching
from interval_estimator_ros.stream import kinds


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    nodes = launching.estimators(given["config"], given["name"], given["namespace"])
    simulated = None
    if given["use_sim_time"]:
        simulated = launching.argument(context, "use_sim_time", kinds.FLAG)
    return launching.actions(context, nodes, simulated)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.config_arguments(),
            *launching.common_arguments(),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="true to follow /clock. Without it, the YAML file decides",
            ),
            OpaqueFunction(function=_start),
        ]
    )
