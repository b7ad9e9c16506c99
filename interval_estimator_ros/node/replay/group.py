"""The `replay` program, which replay.launch.py starts: a file's estimators, fed from a bag."""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import rclpy
from rclpy.clock import Clock, ClockType

from ...logs.bag.message_types import PARAMETER_INTERVAL
from ...logs.bag.reader import Bag
from ...settings.errors import InputError
from ..estimator_group import EstimatorGroup, EstimatorNode, argument_parser
from ..panel.feed import has_panel
from ..process import Finished, run
from ..publisher import TOPIC
from ..status import CHECKS_TOPIC
from .player import BagPlayer, Copier
from .republisher import Republisher

if TYPE_CHECKING:
    from .recorder import Recorder

_TURNS_A_SECOND = 100
# Time for the last results to reach their subscribers, and for a last status on /diagnostics.
_LINGER_SECONDS = 1.5


class ReplayGroup(EstimatorGroup):
    """Its estimators subscribe to nothing. `stack` closes the bags."""

    live = False

    def __init__(self, options: argparse.Namespace, stack: ExitStack) -> None:
        super().__init__(options)
        self._stack = stack
        self._copiers: list[Copier] = []
        self._republisher: Republisher | None = None
        self._ended_at = 0.0
        self._held: bool = options.await_panel

    def start(self) -> list[EstimatorNode]:
        """Open the bag, and make the nodes."""
        options = self._options
        if not options.bag.exists():
            raise InputError(f"bag is {options.bag}, which does not exist")
        bag = Bag(options.bag, self._stack)
        self._player = BagPlayer(bag, options.rate)
        nodes = super().start()
        for node, estimator in self._running():
            with node.guard:
                self._player.add(estimator, node.guard)
        self._end_if_all_failed()
        types = {topic: bag.types[topic] for topic in self._player.topics}
        if (options.record or options.publish) and bag.ros1:
            raise InputError(f"{options.bag} is from ROS 1, so it cannot be published or recorded")
        if options.publish:
            # The bag's topics have their full names, which no rule may remap again.
            player = rclpy.create_node(
                "_replay", use_global_arguments=False, start_parameter_services=False
            )
            self._republisher = Republisher(player, types)
            self._copiers.append(self._republisher.copy)
            nodes = [*nodes, player]
        if options.record:
            self._copiers.append(self._recorder(types).copy)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        nodes[0].create_timer(1 / _TURNS_A_SECOND, self._on_turn, clock=steady)
        return nodes

    def finish(self) -> None:
        """Publish what is left, unless the bag's end has done that."""
        if not self._player.ended:
            super().finish()
            self._nodes[0].get_logger().warning("The replay was stopped before the bag's end.")

    def _recorder(self, types: dict[str, str]) -> "Recorder":
        from .recorder import Recorder  # needs rosbag2

        types, running = dict(types), list(self._running())
        for node, _ in running:
            types[node.resolve_topic_name(TOPIC)] = PARAMETER_INTERVAL
            types[node.resolve_topic_name(CHECKS_TOPIC)] = "diagnostic_msgs/msg/DiagnosticStatus"
        recorder = Recorder(self._nodes[0], self._options.record, types, lambda: self._player.time)
        self._stack.callback(recorder.close)
        for _, estimator in running:
            estimator.copy_results(recorder.result)
        return recorder

    def _on_turn(self) -> None:
        player, first = self._player, self._nodes[0]
        self._held = self._held and not has_panel(first, first.get_fully_qualified_name())
        if self._held:
            return
        if player.ended:
            if not self._options.stay and time.monotonic() > self._ended_at + _LINGER_SECONDS:
                raise Finished
            return
        player.play(self._copiers)
        self._simulated_time = player.time
        if self._republisher and player.time:
            self._republisher.tick(player.time)
        if player.ended:
            self._end_if_all_failed()
            super().finish()
            self._ended_at = time.monotonic()


def main() -> int:
    """Take the launch file's arguments from the command line."""
    parser = argument_parser(__doc__)
    parser.add_argument("--bag", type=Path, required=True)
    parser.add_argument("--rate", type=float, default=1.0, help="times real time")
    parser.add_argument("--record", default="", help="a folder for a new bag")
    parser.add_argument("--publish", action="store_true", help="publish the signals and /clock")
    parser.add_argument("--stay", action="store_true", help="go on running after the bag's end")
    parser.add_argument("--await-panel", action="store_true", help="start once a panel is open")
    with ExitStack() as stack:
        group = ReplayGroup(parser.parse_known_args()[0], stack)
        return run(group.start, group.finish)
