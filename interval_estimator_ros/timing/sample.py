"""What the timing layer hands on: samples on a grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

UNKNOWN_PERIOD = (0.0, math.inf)


class Sample(NamedTuple):
    """y(k), with u(k-1). A value that is not known is NaN."""

    time: int
    output: float
    inputs: Sequence[float]
    interval: int  # about the time since the sample before, or 0 unless that is its neighbour
    steps: tuple[int, int]  # the fewest and the most sampling periods since the sample before
    period: tuple[float, float] = UNKNOWN_PERIOD  # bounds on the grid's period, in seconds
    errors: Sequence[float] | None = None  # how far each input, and then the output, can be off
    missed: Sequence["Sample"] = ()  # those in a short gap before it, with inputs but no output
    counts: bool = True  # False while a condition does not hold


class Sink(Protocol):
    """Takes the samples, in order."""

    def sample(self, sample: Sample) -> None:
        """Take the next sample."""

    def retract(self, time: float) -> None:
        """The inputs given for this time and later may have been wrong."""

    def begin_again(self, reason: str) -> None:
        """The samples to come have nothing to do with those so far."""
