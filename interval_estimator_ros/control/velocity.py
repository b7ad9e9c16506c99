"""Finds the measured velocity beside a position, from which a controller takes its derivative."""

import difflib
import re
from contextlib import ExitStack
from dataclasses import replace

from ..settings.errors import InputError
from ..signals.parsing import NAMES, inside
from ..tuning.joints import Request, tune_again
from ..tuning.proposal import Proposal
from .band import Band
from .machine import band_of

_POSITION, _VELOCITY = re.compile("position|pos|angle", re.I), re.compile("vel|speed|rate", re.I)
# A signal is the position's velocity if it is as strong as the position's rate, to this share.
_ALIKE = 0.5


def with_velocity(
    band: Band, proposal: Proposal, request: Request, lateness: float
) -> tuple[Band, str]:
    """Return a position's band with that of its velocity, and that signal. Or as it is, and ""."""
    settings = proposal.settings
    if not proposal.differenced:
        return band.with_velocity(band), settings.output
    position, named = inside(settings.output, NAMES), proposal.named
    inputs = tuple(e for i, e in enumerate(named.inputs) if i != named.friction_input)
    with ExitStack() as stack:
        recordings = request.open(stack)
        taken = {inside(each, NAMES) for each in inputs}
        names = [
            e for e in recordings[0].beside(position) if _VELOCITY.search(e) and e not in taken
        ]
        for name in difflib.get_close_matches(_POSITION.sub("velocity", position), names, 1, 0.0):
            signals = replace(named, inputs=inputs, output=name, design_position=False)
            try:
                tuned = tune_again(recordings, request._replace(when=()), {"": signals})
                velocity = band_of(tuned.proposals[""], lateness)
            except InputError:  # then it is no velocity that a controller could use
                break
            strength = velocity.responses[0].strength_beside(band.responses[0])
            if not velocity.differenced and abs(strength - 1) <= _ALIKE:
                return band.with_velocity(velocity), name
    return band, ""
