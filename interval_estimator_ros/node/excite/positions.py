"""Keeps a command that says where to go from sending the machine far in one step.

Nothing may be sent to find out what a command means, so this goes by the names and the output.
"""

import re
from argparse import Namespace

from ...settings.errors import InputError
from .commands import CommandMessage
from .plan import PROBES
from .response import Response

_POSITION = re.compile(r"position|angle|\bpose\b|(?<![a-z])pos(?![a-z])|yaw|pitch|roll(?!er)")
_SPEED = re.compile(r"rate|speed|vel|effort|twist")
# An output that is within this share of a rest value, which is not 0, is following it.
_SAME = 0.1


class Start:
    """Raises InputError if the first command could be a jump. The output is at `place` now."""

    def __init__(self, options: Namespace, message: CommandMessage, place: float) -> None:
        low, high, rest = limits = options.limits
        self._message, self._follows = message, abs(place - rest) < _SAME * abs(rest)
        self._speed = bool(_SPEED.search(options.output))
        self._shows = bool(_POSITION.search(options.output)) and not self._speed
        self._near = abs(place - rest) <= abs(limits.away(PROBES[0]) - rest)
        self.command: float = rest
        """The first."""
        self.jump = abs(place - rest) * (message.may_be_position and not self._near)
        """How far that would send the machine, if it were a position and that is far."""
        if message.is_position and options.rest is None:
            there = f", which is {place:.4g}" * self._shows
            raise InputError(
                f"a position of 0 may be far away, so give --rest: where the joint is now{there}"
            )
        # With --travel, the user has said that the limits do not bound the position.
        if not (self.jump and self._shows and (message.is_position or not options.travel)):
            return
        if message.is_position and options.slew and low <= place <= high:
            self.command, self.jump = place, 0.0
            return
        otherwise = (
            "Or give --slew and limits that include it, to go there slowly. If the two have "
            "different units, scale --output"
            if message.is_position
            else "If the command is a speed or an effort, give --travel"
        )
        raise InputError(
            f"nothing was sent, since {options.output} is {place:.4g}, and a position of {rest:g} "
            f"would move it there in one step. Give --rest {place:.4g}, with --low and --high "
            f"around it. {otherwise}"
        )

    def is_position(self, response: Response | None) -> bool:
        """Return whether the command surely says where to go, so that it may return slowly."""
        holds = bool(response and response.model and not response.model.integrates)
        seems = self._follows or (self._shows and self._near and holds)
        return self._message.is_position or (self._message.may_be_position and seems)

    def rests_anywhere(self, response: Response | None) -> bool:
        """Return whether the output is a position, so that to stand still is to be at rest."""
        runs_on = bool(response and response.model and response.model.integrates)
        return self._shows or (runs_on and not self._speed)
