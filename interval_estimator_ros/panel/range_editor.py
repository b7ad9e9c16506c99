"""The field in which an expected range is shown and changed."""

import re

from ..settings.errors import shown
from ..settings.value_types import RANGE
from .qt import Qt, QtCore, QtGui, QtWidgets

# A bare comma is no separator, since "1,5" may be one number.
_SEPARATOR = re.compile(r"\s*to\s*|,?\s+")


class RangeEditor(QtWidgets.QLineEdit):
    """Shows the estimator's own range, except while the user is typing another."""

    entered = QtCore.pyqtSignal(tuple)
    """Gives both ends, or none to end the check."""
    refused = QtCore.pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._text = ""
        self.setPlaceholderText("no range")
        self.setToolTip("Type LOW to HIGH and press Enter. An empty field ends the check.")
        self.returnPressed.connect(self._on_enter)

    def show_range(self, ends: tuple[float, ...]) -> None:
        """Take the range that the estimator has now."""
        self._text = " to ".join(repr(end).removesuffix(".0") for end in ends)
        if not self.isModified() and self.text() != self._text:
            self._revert()

    def focusOutEvent(self, event: QtGui.QFocusEvent | None) -> None:
        if event and event.reason() != Qt.FocusReason.PopupFocusReason:
            self._revert()
        super().focusOutEvent(event)

    def _revert(self) -> None:
        self.setText(self._text)
        self.setCursorPosition(0)

    def _on_enter(self) -> None:
        text = self.text().strip("[] ")
        try:
            ends = RANGE.convert(_SEPARATOR.split(text) if text else "")
        except ValueError:
            self.refused.emit(
                f"{shown(self.text())} is no range. Write the lower end first, as in 1.5 to 2 "
                "or 0 to inf."
            )
            return
        self.setModified(False)
        self.entered.emit(ends)
