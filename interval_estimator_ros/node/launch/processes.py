"""The processes of one launch file, which end together and never end anything else.

In launch, both an exception and `Shutdown` end every process, also those of a robot's launch file
that includes ours. So a failure here stops only our own. The launch then ends by itself if nothing
else is running, and only then is the failure raised, to give the exit code.
"""

from collections.abc import Callable, Sequence
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import EmitEvent, GroupAction, OpaqueFunction
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from ...settings.errors import InputError

PACKAGE = "interval_estimator_ros"


class Processes:
    """Collects what is to be started."""

    def __init__(self, context: LaunchContext) -> None:
        self.context = context
        self.actions: list[Action] = []
        self._stopping = False

    def add(
        self,
        kind: Callable[..., Action],
        then: Sequence[Action] = (),
        essential: bool = True,
        **options: Any,
    ) -> None:
        """Add a process. After a clean exit comes `then`; if an essential one fails, all stop."""

        def on_exit(event: Any, context: LaunchContext) -> Sequence[Action]:
            if self._stopping or context.is_shutdown:
                return []
            if event.returncode and essential:
                self.fail(f"{event.process_name} failed; its reason is above")
                return [self.stop()]
            if event.returncode:
                get_logger(PACKAGE).error(f"{event.process_name} failed; the rest goes on")
            return list(then)

        self.actions.append(kind(output="screen", on_exit=on_exit, **options))

    def add_program(self, executable: str, **options: Any) -> None:
        """Add one of this package's programs."""
        self.add(Node, package=PACKAGE, executable=executable, **options)

    def stop(self) -> Action:
        """Return an action that ends all of these processes."""

        def signal_each(_: LaunchContext) -> list[Action]:
            self._stopping = True
            events = (ShutdownProcess(process_matcher=matches_action(a)) for a in self.actions)
            return [EmitEvent(event=event) for event in events]

        return OpaqueFunction(function=signal_each)

    def fail(self, reason: str) -> None:
        """Log the reason, and fail the launch if it ends for lack of anything to do."""

        def on_shutdown(event: Any, _: LaunchContext) -> None:
            if event.reason == "idle":
                raise InputError(f"{PACKAGE} has failed; the reason is above")

        get_logger(PACKAGE).error(reason)
        # As the last handler, since an exception keeps the event from those that follow.
        self.context.register_event_handler(OnShutdown(on_shutdown=on_shutdown), append=True)


def description(arguments: list[Action], plan: Callable[[Processes], None]) -> LaunchDescription:
    """Declare the arguments, and start what `plan` adds. After an InputError, nothing starts."""

    def start(context: LaunchContext) -> list[Action]:
        processes = Processes(context)
        try:
            plan(processes)
        except InputError as error:
            processes.fail(str(error))
            return []
        return processes.actions

    # In a group, the arguments' defaults do not reach the rest of a file that includes this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start)])])
