"""A strip is one chart, with its name, its numbers and its expected range to the left."""

import decimal
import html
import math

from ..model.interval import rounded
from ..settings.models import ARX
from .chart import Chart, Picture
from .history import OUTPUT, PREDICTION, Samples, Window
from .qt import Qt, QtWidgets
from .range_editor import RangeEditor
from .state import EstimatorState
from .theme import coloured, theme_of, with_symbol

_DIGITS = 4
# Beside the other end, one that is this much smaller is rounding, and is shown as a round limit.
_NEGLIGIBLE = 1e-6
_CARD_CHARACTERS = 27


def interval_text(lower: float, upper: float) -> str:
    """Return an interval in words. It is rounded outward, so it still holds the true value."""
    size = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0.0)
    least = _NEGLIGIBLE * min(size, 1.0)
    if 0.0 < abs(lower) < least:
        lower = 0.0 if lower > 0.0 else -least
    if 0.0 < abs(upper) < least:
        upper = 0.0 if upper < 0.0 else least
    low = rounded(lower, _DIGITS, decimal.ROUND_FLOOR)
    high = rounded(upper, _DIGITS, decimal.ROUND_CEILING)
    if math.isfinite(lower):
        return f"{low} to {high}" if math.isfinite(upper) else f"at least {low}"
    return f"at most {high}" if math.isfinite(upper) else "not known yet"


class Strip(QtWidgets.QWidget):
    """What the two kinds share."""

    lines = 5
    """The chart's least height in lines of text, and its share of any more."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.value, self.chart = QtWidgets.QLabel(), QtWidgets.QLabel(), Chart()
        self.title.setTextFormat(Qt.TextFormat.RichText)
        self.value.setWordWrap(True)
        card = QtWidgets.QWidget()
        card.setFixedWidth(_CARD_CHARACTERS * self.fontMetrics().horizontalAdvance("0"))
        self._card = QtWidgets.QVBoxLayout(card)
        self._card.setContentsMargins(0, 0, 0, 0)
        self._card.setSpacing(2)
        self._card.addWidget(self.title)
        self._card.addWidget(self.value)
        self._card.addStretch()
        self.chart.setMinimumSize(card.width(), self.lines * self.fontMetrics().height())
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card)
        layout.addWidget(self.chart, 1)


class MeasurementStrip(Strip):
    """The output, within the band of healthy machines if there is one."""

    lines = 9

    def show_state(self, state: EstimatorState, window: Window) -> None:
        """ARX predicts one sample from its estimate, which is no healthy band, so is left out."""
        banded = state.model != ARX and bool(state.verdicts)
        band = window.lower[:, PREDICTION], window.upper[:, PREDICTION]
        measured = window.lower[:, OUTPUT], window.upper[:, OUTPUT]
        self.title.setText("<b>measurement</b>")
        self.value.setText("A healthy machine keeps it within the band." if banded else "")
        self.chart.draw(Picture(window, band if banded else None, measured))


class QuantityStrip(Strip):
    """A parameter or a derived quantity."""

    def __init__(self, name: str, column: int) -> None:
        super().__init__()
        self._name, self._column = name, column
        self.editor = RangeEditor()
        self.editor.setAccessibleName(f"The expected range of {name}")
        row = QtWidgets.QHBoxLayout()
        row.addWidget(QtWidgets.QLabel("expect "))
        row.addWidget(self.editor)
        self._card.insertLayout(2, row)

    def show_state(self, state: EstimatorState, window: Window, newest: Samples) -> None:
        """The numbers are those of the newest sample, and not of the window's envelope."""
        column, expected = self._column, state.ranges.get(self._name, ())
        title = f"<b>{html.escape(self._name)}</b>"
        if verdict := state.verdicts.get(self._name):
            colour = theme_of(self).of_state(verdict)
            title += " &nbsp;" + coloured(html.escape(with_symbol(verdict)), colour)
        self.title.setText(title)
        self.value.setText(interval_text(newest.lower[-1, column], newest.upper[-1, column]))
        self.editor.show_range(expected)
        band = window.lower[:, column], window.upper[:, column]
        self.chart.draw(Picture(window, band, expected=expected))
