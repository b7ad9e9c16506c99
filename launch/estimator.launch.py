"""Starts the estimators of a YAML file."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.settings import value_types


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    nodes = actions.estimators(given["config"], given["name"], given["namespace"])
    simulated = None
    if given["use_sim_time"]:
        simulated = actions.argument(context, "use_sim_time", value_types.FLAG)
    return actions.start(context, nodes, simulated)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *actions.config_arguments(),
            *actions.common_arguments(),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="true to follow /clock. Without it, the YAML file decides",
            ),
            OpaqueFunction(function=_start),
        ]
    )
