"""Starts the demo plant and an estimator for it."""

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from interval_estimator_ros.node.launch import actions

_CONFIGS = {"constant": "demo.yaml", "varying": "demo_varying.yaml"}


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    config = f"{get_package_share_directory(actions.PACKAGE)}/config/{_CONFIGS[given['example']]}"
    nodes = actions.estimators(config, "", given["namespace"])
    values = {name: given[name] for name in ("example", "rate", "samples")}
    plant = Node(
        package=actions.PACKAGE,
        executable="demo_plant",
        namespace=given["namespace"] or None,
        parameters=[{**values, "subscribers": 2 if given["record"] else 1}],
        output="screen",
        on_exit=actions.after([]),
    )
    return [plant, *actions.start(context, nodes, simulated=False)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "example",
                default_value="constant",
                choices=list(_CONFIGS),
                description="Which of the paper's examples to run",
            ),
            DeclareLaunchArgument("rate", default_value="20", description="Samples a second"),
            DeclareLaunchArgument(
                "samples", default_value="0", description="How many samples; 0 for no end"
            ),
            *actions.common_arguments(),
            OpaqueFunction(function=_start),
        ]
    )
