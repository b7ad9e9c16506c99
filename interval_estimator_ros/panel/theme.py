"""The panel's colours, which follow the desktop's theme.

They are blue and orange, from Okabe and Ito's palette for colour-blind readers. No colour is the
only sign of anything: each state also has a word and a symbol, and each mark its own shape.
"""

from typing import NamedTuple

from ..pipeline.checks import INSIDE, OUTSIDE
from ..pipeline.health import FAULT, OK
from .qt import QtGui, QtWidgets
from .state import SILENT, STOPPED, UNCHECKED

GRAVE = (FAULT, STOPPED, SILENT, OUTSIDE)
_GOOD = (OK, INSIDE)
_SYMBOLS = {**dict.fromkeys(GRAVE, "✖"), **dict.fromkeys(_GOOD, "✔"), UNCHECKED: "○"}


class Theme(NamedTuple):
    """Each is readable as text on the `paper`."""

    paper: QtGui.QColor
    ink: QtGui.QColor
    band: QtGui.QColor
    alarm: QtGui.QColor

    def of_state(self, state: str) -> QtGui.QColor:
        """Return the colour of a health or a verdict."""
        return self.alarm if state in GRAVE else self.band if state in _GOOD else self.ink


def theme_of(widget: QtWidgets.QWidget) -> Theme:
    """Return the colours that suit a widget's palette."""
    paper, ink = widget.palette().base().color(), widget.palette().text().color()
    dark = paper.lightness() < ink.lightness()
    band, alarm = ("#56b4e9", "#e69f00") if dark else ("#0072b2", "#c05000")
    return Theme(paper, ink, QtGui.QColor(band), QtGui.QColor(alarm))


def faded(colour: QtGui.QColor, opacity: float) -> QtGui.QColor:
    """Return the colour with an opacity from 0 to 1."""
    return QtGui.QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def with_symbol(state: str) -> str:
    """Return a health or a verdict as it is shown."""
    return f"{_SYMBOLS.get(state, '?')} {state}"


def coloured(text: str, colour: QtGui.QColor) -> str:
    """Return rich text."""
    return f'<span style="color: {colour.name()}">{text}</span>'
