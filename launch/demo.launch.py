"""Starts the demo plant and an estimator for it."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from interval_estimator_ros.node.demo.examples import EXAMPLES
from interval_estimator_ros.node.demo.plot_feed import plotted_topics
from interval_estimator_ros.node.launch import actions
from interval_estimator_ros.node.launch.processes import Processes, description


def _plan(processes: Processes) -> None:
    context = processes.context
    given = context.launch_configurations
    example = EXAMPLES[given["example"]]
    (estimator,) = actions.add_estimators(processes, str(example.config()), "", False, "estimator")
    actions.add_recorder(processes, [estimator], essential=True)  # the plant waits for it
    namespace = estimator.name.rpartition("/")[0]
    values = {name: given[name] for name in ("example", "rate", "samples")}
    values.update(subscribers=1 + actions.recording(context), plot=actions.plotting(context))
    values.update(panel=actions.add_panel(processes, essential=True))
    processes.add_program("demo_plant", namespace=namespace or None, parameters=[values])
    if values["plot"]:  # essential, since the plant waits for it
        topics = [f"{namespace}/{topic}" for topic in plotted_topics(example)]
        actions.add_plot(processes, ["--ends", *topics], simulated=False, essential=True)


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(
            "example",
            default_value="constant",
            choices=list(EXAMPLES),
            description="A motor that develops a fault, or one of the paper's examples",
        ),
        DeclareLaunchArgument("rate", default_value="20", description="Samples a second"),
        DeclareLaunchArgument(
            "samples", default_value="0", description="How many samples; 0 for no end"
        ),
        *actions.common_arguments(),
    ]
    return description(arguments, _plan)
