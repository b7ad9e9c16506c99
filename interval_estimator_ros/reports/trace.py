"""Keeps enough of every step to draw it, however long the run is."""

from collections.abc import Sequence

import numpy as np

from ..core.rounding import Array
from ..model.interval import Interval
from ..pipeline.arx_channel import RowReport
from ..pipeline.row_tests import NO_ROW
from ..runs.run import Run
from ..settings.definitions import Settings
from ..settings.models import ARX
from ..settings.units import SECOND

_MAX_POINTS = 4096  # half as many are still more than a plot has pixels
# Columns: the position on the axis, the output if it was rejected, then three for each band.
POSITION, REJECTED, BANDS = 0, 1, 2


def has_healthy_rows(settings: Settings) -> bool:
    """Whether the healthy band is that of averaged rows, and not the messages' `prediction`."""
    averages = settings.average_time or settings.health_time
    return bool(settings.model_type == ARX and settings.expect and averages)


class Trace:
    """An `Observer`. Steps are merged into points, whose bands cover those of all their steps.

    The bands are the output, its prediction, its place in that from -1 to 1, each parameter and
    each derived quantity. `of_rows` takes the first two from an ARX model's health instead.
    """

    def __init__(self, of_rows: bool = False) -> None:
        self.of_rows = of_rows
        self.steps_per_point = 1
        self._points: list[Array] = []
        self._rows: list[list[float]] = []
        self._rejected = 0

    def add(self, run: Run, intervals: Sequence[Interval]) -> None:
        """Take one step."""
        output, result = run.last.output, run.last.result
        shown, lower, upper = output, *result.prediction[:2]
        if self.of_rows:
            shown, lower, upper = run.last.row if isinstance(run.last, RowReport) else NO_ROW
        place = (2 * shown - lower - upper) / (upper - lower) if lower < upper else np.nan
        row = [
            run.elapsed / SECOND if run.timed else run.total,
            output if result.rejected > self._rejected else np.nan,
            *(shown, shown, shown),
            *(lower, upper, np.nan),
            *(place, place, place),
        ]
        self._rejected = result.rejected
        for interval in intervals:
            row += interval[1:]
        self._rows.append(row)
        if len(self._rows) == self.steps_per_point:
            self._close_point()
        if len(self._points) == _MAX_POINTS:
            self._points = list(_merged(np.reshape(self._points, (_MAX_POINTS // 2, 2, -1))))
            self.steps_per_point *= 2

    def points(self) -> Array:
        """Return a row for each point."""
        if self._rows:
            self._close_point()
        return np.array(self._points)

    def _close_point(self) -> None:
        rows = np.array(self._rows)
        self._points.append(rows[0] if len(rows) == 1 else _merged(rows[None])[0])
        self._rows = []


def _merged(groups: Array) -> Array:
    """Reduce shape (points, rows, columns) to (points, columns)."""
    points = groups[:, -1].copy()
    points[:, REJECTED] = np.fmax.reduce(groups[:, :, REJECTED], axis=1)
    points[:, BANDS::3] = np.fmin.reduce(groups[:, :, BANDS::3], axis=1)
    points[:, BANDS + 1 :: 3] = np.fmax.reduce(groups[:, :, BANDS + 1 :: 3], axis=1)
    return points
