"""The strips of the chosen estimator, one above the other."""

from ..settings.models import ARX
from .history import Samples
from .qt import Qt, QtCore, QtWidgets
from .state import EstimatorState
from .strips import MeasurementStrip, QuantityStrip

# About one for every two pixels of a chart.
_STEPS = 400


class StripStack(QtWidgets.QScrollArea):
    """The measurement comes first, then what is checked, what is derived, and the rest."""

    entered = QtCore.pyqtSignal(str, tuple)
    """Gives a quantity, and the range that the user wants for it."""
    refused = QtCore.pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self.measurement: MeasurementStrip | None = None
        self.quantities: dict[str, QuantityStrip] = {}
        self._arranged: object = None
        self._drawn: object = None

    def show_text(self, text: str) -> None:
        """Show a sentence in place of the strips."""
        if self._arranged != text:
            self._arranged, self._drawn, self.measurement, self.quantities = text, None, None, {}
            label = QtWidgets.QLabel(text)
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            label.setWordWrap(True)
            self.setWidget(label)

    def show_state(self, state: EstimatorState, span: float, coefficients: bool) -> None:
        """Draw the last `span` seconds, unless nothing has changed."""
        if (newest := state.history.newest) is None:
            self.show_text("No intervals have come yet.")
            return
        columns = _columns(state, newest, coefficients)
        if self._arranged != (arrangement := (state.name, list(columns.items()))):
            self._arranged = arrangement
            self._arrange(columns)
        news = newest.time[-1], span, state.model, dict(state.verdicts), dict(state.ranges)
        if self.measurement and self._drawn != (drawn := (arrangement, *news, self.palette())):
            self._drawn, window = drawn, state.history.window(span, _STEPS)
            self.measurement.show_state(state, window)
            for strip in self.quantities.values():
                strip.show_state(state, window, newest)

    def _arrange(self, columns: dict[str, int]) -> None:
        self.measurement = MeasurementStrip()
        self.quantities = {name: QuantityStrip(name, column) for name, column in columns.items()}
        content = QtWidgets.QWidget()
        layout = QtWidgets.QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.measurement, self.measurement.lines)
        for name, strip in self.quantities.items():
            strip.editor.entered.connect(lambda ends, name=name: self.entered.emit(name, ends))
            strip.editor.refused.connect(self.refused)
            layout.addWidget(strip, strip.lines)
        self.setWidget(content)
        # Scrolling sideways would hide the newest samples.
        if bar := self.verticalScrollBar():
            self.setMinimumWidth(layout.minimumSize().width() + bar.sizeHint().width())


def _columns(state: EstimatorState, newest: Samples, coefficients: bool) -> dict[str, int]:
    """An ARX coefficient is shown unasked if it can raise the alarm, or if there is nothing else.

    Of two quantities with one name, the derived one is shown, since that is the one checked.
    """
    everything = coefficients or state.model != ARX or not newest.derived
    columns = {name: k for k, name in enumerate((*newest.parameters, *newest.derived))}
    checked = [name for name in columns if name in state.verdicts]
    names = *checked, *newest.derived, *(newest.parameters if everything else ())
    return {name: columns[name] for name in names}
