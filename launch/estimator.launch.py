"""Starts the estimators of a YAML file."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.node.launch.processes import Processes, description
from interval_estimator_ros.settings import value_types


def _plan(processes: Processes) -> None:
    given = processes.context.launch_configurations
    simulated = None
    if given["use_sim_time"]:
        simulated = actions.argument(processes.context, "use_sim_time", value_types.FLAG)
    estimators = actions.add_estimators(
        processes, given["config"], given["name"], simulated, "estimator"
    )
    actions.add_recorder(processes, estimators, essential=False)
    actions.add_panel(processes, essential=False)
    actions.add_plots(processes, estimators)


def generate_launch_description() -> LaunchDescription:
    arguments = [
        *actions.config_arguments(),
        *actions.common_arguments(),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            description="true to follow /clock. Without it, the YAML file decides",
        ),
    ]
    return description(arguments, _plan)
