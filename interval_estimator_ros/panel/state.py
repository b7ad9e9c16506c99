"""What the panel knows of each estimator, and what it needs from whoever feeds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from ..pipeline.health import UNKNOWN
from ..settings.models import ARX
from .history import History

# What a row can say in place of one of the node's three states of health.
STOPPED, SILENT, UNCHECKED = "stopped", "silent", "no checks"


@dataclass
class EstimatorState:
    """The feed writes this, and the widgets read it."""

    name: str
    health: str = UNKNOWN
    sentence: str = ""
    """What is wrong, or else what the estimator is doing."""
    verdicts: dict[str, str] = field(default_factory=dict)
    ranges: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Both ends of each range that is expected."""
    model: str = ARX
    answer: str = ""
    """What came of the user's last request."""
    history: History = field(default_factory=History)


class Feed(Protocol):
    """The panel's only way to the outside. No method may wait."""

    @property
    def estimators(self) -> Mapping[str, EstimatorState]:
        """All that have been found, by their names."""

    def poll(self, chosen: str) -> None:
        """Bring the estimators up to date. Only the chosen one must get its history and ranges."""

    def reset(self, name: str) -> None:
        """Ask an estimator to forget what it has learned."""

    def expect(self, name: str, quantity: str, ends: tuple[float, ...]) -> None:
        """Ask an estimator to check another range, or none if there are no ends."""
