"""Draws one band over time, with its expected range, the restarts and the faults."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .history import Array, Ends, Window
from .qt import Qt, QtCore, QtGui, QtWidgets
from .scale import quantity_limits, signal_limits, ticks
from .theme import Theme, coloured, faded, theme_of

# Nothing is drawn across a pause of more than this many seconds, and this many usual steps.
_GAP_SECONDS, _GAP_STEPS = 1.0, 3.0
# In pixels: how far beyond the edge an end is put that is off the chart, and the size of a mark.
_BEYOND, _MARK = 4.0, 4.0
# The room for a tick, in lines of text. An axis with this many steps has at least two ticks.
_LINES_A_VALUE, _LINES_A_TIME, _FEWEST_STEPS = 1.5, 5.0, 5
_WIDEST_LABEL = "-0.000125"
_GRID, _LABELS, _BAND, _FAULT = 0.1, 0.7, 0.3, 0.4  # opacities


class Picture(NamedTuple):
    """All that a chart shows. The ends have a value for each of the window's rows."""

    window: Window
    band: Ends | None
    measured: Ends | None = None
    expected: tuple[float, ...] = ()

    def limits(self) -> tuple[float, float]:
        """Return the values at the bottom and the top."""
        if self.measured:
            return signal_limits(self.measured, self.band)
        return quantity_limits(*self.band, self.expected) if self.band else (-1.0, 1.0)


def legend(theme: Theme) -> str:
    """Return the meaning of the marks, as rich text."""
    marks = (
        (coloured("█", theme.band), "interval, or healthy band"),
        ("╍╍", "expected range"),
        ("┊", "restart"),
        (coloured("▨", theme.alarm), "fault"),
        (coloured("▼", theme.alarm), "outside the healthy band"),
    )
    return " &nbsp; &nbsp; ".join(f"{mark}&nbsp;{meaning}" for mark, meaning in marks)


class Chart(QtWidgets.QWidget):
    """Time runs to the right, and ends at the newest sample."""

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None

    def draw(self, picture: Picture) -> None:
        """Show this from now on."""
        self.picture = picture
        self.update()

    def paintEvent(self, _: QtGui.QPaintEvent | None) -> None:
        if self.picture:
            with QtGui.QPainter(self) as painter:
                _Drawing(self, painter, self.picture).draw()


class _Drawing:
    """One painting of a chart."""

    def __init__(self, chart: Chart, painter: QtGui.QPainter, picture: Picture) -> None:
        self._painter, self._picture, self._theme = painter, picture, theme_of(chart)
        font = chart.font()
        font.setPointSizeF(0.85 * QtGui.QFontInfo(font).pointSizeF())
        painter.setFont(font)
        self._line = painter.fontMetrics().height()
        left = painter.fontMetrics().horizontalAdvance(_WIDEST_LABEL)
        self._area = QtCore.QRectF(chart.rect()).adjusted(left, 1, -self._line, -self._line - 1)
        self._bottom, self._top = picture.limits()
        self._xs = self._x(picture.window.time)
        steps = np.diff(picture.window.time, prepend=-np.inf)
        usual = np.median(steps[1:]) if len(steps) > 1 else 0.0
        self._after_gap = steps > max(_GAP_SECONDS, _GAP_STEPS * usual)

    def draw(self) -> None:
        painter, theme, area = self._painter, self._theme, self._area
        window, band, measured, expected = self._picture
        painter.fillRect(area, theme.paper)
        self._draw_axes()
        painter.setClipRect(area)
        hatching = QtGui.QBrush(faded(theme.alarm, _FAULT), Qt.BrushStyle.BDiagPattern)
        for run in self._runs(window.faulty > 0):
            left, right = self._xs[run][[0, -1]]
            painter.fillRect(QtCore.QRectF(left, area.top(), right - left, area.height()), hatching)
            self._draw_upright(left, QtGui.QPen(theme.alarm, 2))
        if band:
            self._draw_band(band, theme.band, faded(theme.band, _BAND))
        if measured:
            self._draw_band(measured, theme.ink, theme.ink)
        for x in self._xs[window.restarted > 0]:
            self._draw_upright(x, QtGui.QPen(theme.ink, 1, Qt.PenStyle.DotLine))
        painter.setPen(QtGui.QPen(theme.ink, 1, Qt.PenStyle.DashLine))
        for y in self._y(np.array(expected)):
            painter.drawLine(QtCore.QLineF(area.left(), y, area.right(), y))
        if band and measured:
            self._draw_escapes()

    def _x(self, times: Array) -> Array:
        return self._area.right() + times * (self._area.width() / self._picture.window.span)

    def _y(self, values: Array) -> Array:
        height = self._area.height()
        unit = (self._top - self._bottom) / height
        shown = np.clip(values, self._bottom - _BEYOND * unit, self._top + _BEYOND * unit)
        return self._area.top() + (self._top - shown) / unit

    def _runs(self, included: NDArray[np.bool_]) -> Iterator[slice]:
        """Yield each stretch of rows that are included and have no gap between them."""
        starts = np.flatnonzero(self._after_gap | np.diff(included, prepend=False))
        for start, stop in zip(starts, [*starts[1:], len(included)], strict=True):
            if included[start]:
                yield slice(start, stop)

    def _draw_axes(self) -> None:
        area, line, span = self._area, self._line, self._picture.window.span
        steps = max(int(area.height() / _LINES_A_VALUE / line), _FEWEST_STEPS)
        values = ticks(self._bottom, self._top, steps)
        for value, y in zip(values, self._y(np.array(values)), strict=True):
            top = min(max(y - line / 2, 0), area.bottom() - 0.75 * line)  # clear of the times
            box = QtCore.QRectF(0, top, area.left() - _MARK, line)
            grid = QtCore.QLineF(area.left(), y, area.right(), y)
            self._draw_tick(grid, box, Qt.AlignmentFlag.AlignRight, f"{value:.4g}")
        times = ticks(-span, 0.0, max(int(area.width() / _LINES_A_TIME / line), 1))
        for time, x in zip(times, self._x(np.array(times)), strict=True):
            box = QtCore.QRectF(x - 2 * line, area.bottom(), 4 * line, line)
            grid = QtCore.QLineF(x, area.top(), x, area.bottom())
            self._draw_tick(grid, box, Qt.AlignmentFlag.AlignHCenter, f"{time:g} s")

    def _draw_tick(
        self, grid: QtCore.QLineF, box: QtCore.QRectF, side: Qt.AlignmentFlag, label: str
    ) -> None:
        self._painter.setPen(faded(self._theme.ink, _GRID))
        self._painter.drawLine(grid)
        self._painter.setPen(faded(self._theme.ink, _LABELS))
        self._painter.drawText(box, side, label)

    def _draw_upright(self, x: float, pen: QtGui.QPen) -> None:
        self._painter.setPen(pen)
        self._painter.drawLine(QtCore.QLineF(x, self._area.top(), x, self._area.bottom()))

    def _draw_band(self, ends: Ends, edge: QtGui.QColor, fill: QtGui.QColor) -> None:
        painter, (lower, upper) = self._painter, map(self._y, ends)
        for run in self._runs(~np.isnan(lower + upper)):
            xs, below, above = self._xs[run], lower[run], upper[run]
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(fill)
            painter.drawPolygon(_polygon(np.r_[xs, xs[::-1]], np.r_[below, above[::-1]]))
            # Smoothing is fast for a thin line, and slow for an area.
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            painter.setPen(QtGui.QPen(edge, 0))
            painter.drawPolyline(_polygon(xs, below))
            painter.drawPolyline(_polygon(xs, above))
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing, False)

    def _draw_escapes(self) -> None:
        """The envelope of several samples can hide that one of them left its own band."""
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(self._theme.alarm)
        corners = np.array([-1.0, 1.0, 0.0]), np.array([0.0, 0.0, 2.0])
        triangle = _polygon(_MARK * corners[0], self._area.top() + _MARK * corners[1])
        for x in self._xs[self._picture.window.escaped > 0]:
            self._painter.drawPolygon(triangle.translated(x, 0.0))


def _polygon(xs: Array, ys: Array) -> QtGui.QPolygonF:
    """Write into Qt's own memory, since a Python object for each point would be slow."""
    polygon = QtGui.QPolygonF()
    polygon.fill(QtCore.QPointF(), len(xs))
    points = np.column_stack((xs, ys)).tobytes()
    memory: Any = polygon.data()
    memory.setsize(len(points))
    memoryview(memory)[:] = points
    return polygon
