"""What tuning can find. `reports/finding_text.py` has the sentences, and names the numbers."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    """In the order of the steps that find them."""

    # Preprocessing changes the settings for these.
    WRAPS = auto()
    INTEGRATES = auto()
    TIMEOUT = auto()
    LOWER_LIMIT = auto()
    UPPER_LIMIT = auto()
    SATURATION = auto()
    DEAD_ZONE = auto()
    CENTRE = auto()
    WEAK_FORWARD = auto()
    WEAK_REVERSE = auto()
    SLEW = auto()
    FRICTION = auto()
    ONE_DIRECTION = auto()
    # No model of a machine that settles can be had.
    FEEDBACK = auto()
    UNSTABLE = auto()
    # The search finds what the model lacks.
    LATE_LOG = auto()
    RATE_LIMIT = auto()
    GAIN_NOT_SHOWN = auto()
    # Validation finds the rest.
    DISAGREEMENT = auto()
    STALE_SENSOR = auto()
    HELD_INPUTS = auto()
    NOT_EXCITED = auto()
    EXPLAINS_NOTHING = auto()
    SIGN_NOT_SHOWN = auto()
    NO_DELAY = auto()
    RAMP = auto()
    DYNAMICS_NOT_SHOWN = auto()
    POOR_FIT = auto()
    POOR_WHEN_HELD_OUT = auto()
    NEVER_SETTLES = auto()
    FEW_SAMPLES = auto()
    CONTRADICTED = auto()


class Finding(NamedTuple):
    """`text` is the signal or the condition that it is about. Times are in seconds."""

    kind: Kind
    text: str = ""
    numbers: tuple[float, ...] = ()
    result: str = ""
    """What the signal was replaced with."""


class Stalls(NamedTuple):
    """The stretches of one recording in which the machine was held."""

    recording: int | None
    """Its number from 1, if there are several."""
    spans: Sequence[tuple[float, float]]
    timed: bool
    """Whether those are in seconds."""


Concern = Finding | Stalls
