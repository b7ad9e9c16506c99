"""Keeps array views attached to their arrays when an estimator is copied or pickled."""

from abc import ABC, abstractmethod
from typing import Any


class HoldsViews(ABC):
    """Makes its views once, because at these sizes making a view costs as much as using it.

    `copy.deepcopy` and `pickle` turn each view into an array of its own, so they are made again.
    """

    @abstractmethod
    def _make_views(self) -> None: ...

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._make_views()
