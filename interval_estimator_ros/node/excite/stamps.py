"""Stamps commands on the robot's clock.

A controller times a command out by its stamp. It drops one that is behind its own clock, and keeps
one that is ahead in force for that much longer. The output's stamps show that clock.
"""

import time

from rclpy.node import Node

from ...settings.errors import InputError
from ...settings.units import SECOND
from .watch import Watch

# Our clock is the robot's if an output's stamp is between these seconds old when it comes. Sensors
# take their time, and a usual timeout is 0.5 s.
_AGES = (-0.1, 0.5)


class Stamps:
    """`wanted` says whether the command has a stamp at all."""

    def __init__(self, node: Node, watch: Watch, wanted: bool) -> None:
        self._clock, self._source, self.remark = node.get_clock(), None, ""
        source = next((each for each in (watch.output, watch.travel) if each and each.stamp), None)
        if wanted and source:
            age = (self.now() - source.stamp) / SECOND - (time.monotonic() - source.heard)
            if not _AGES[0] <= age <= _AGES[1]:
                self._source = source
                self.remark = (
                    f"The robot's clock is {abs(age):.3g} s {'behind' if age > 0 else 'ahead of'} "
                    f"this one, so the commands are stamped by the clock of {source.text}."
                )
        elif wanted and node.count_publishers("/clock") and not self._clock.ros_time_is_active:
            raise InputError(
                "nothing was sent, since there is a simulated clock, and stamps in wall time would "
                "switch off the controller's timeout. Add --ros-args -p use_sim_time:=true"
            )

    def now(self) -> int:
        """Return the stamp for a command, in nanoseconds."""
        if not self._source:
            return int(self._clock.now().nanoseconds)
        since = min(time.monotonic() - self._source.heard, self._source.patience)
        return self._source.stamp + round(since * SECOND)
