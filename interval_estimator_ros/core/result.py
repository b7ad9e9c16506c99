"""What one update returns."""

from enum import IntEnum
from typing import NamedTuple

from .rounding import Array


class Status(IntEnum):
    """What became of a sample. The values are those of ParameterInterval.msg."""

    WAITING = 0
    OK = 1
    REJECTED = 2
    RESTARTED = 3


class Result(NamedTuple):
    """The intervals after one sample. Later updates do not change the arrays."""

    lower: Array
    upper: Array
    estimate: Array
    """The least-squares estimate, moved into the box."""
    status: Status
    epoch: int
    """Restarts so far."""
    samples: int
    """Samples used in this epoch."""
    rejected: int
    """Samples rejected in all epochs."""
    prediction: tuple[float, float, float]
    """Lower end, upper end and estimate for the output, before it was seen. NaN when waiting."""
    ratios: tuple[tuple[float, float], ...]
    """Lower and upper end of each ratio that the estimator was asked to bound."""
