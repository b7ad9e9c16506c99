"""The whole panel: the list of estimators, the controls, and the chosen one's charts."""

import dataclasses
from collections.abc import Mapping

from ..settings.models import ARX
from .chart import legend
from .estimator_list import EstimatorList
from .history import KEPT_SECONDS
from .qt import Qt, QtCore, QtWidgets
from .state import EstimatorState, Feed
from .strip_stack import StripStack
from .theme import theme_of

TITLE = "Interval Monitor"
FRAME_MILLISECONDS = 100
_SPANS, _FIRST_SPAN = (5, 10, 30, 60, 120, KEPT_SECONDS), 30  # in seconds
_FIRST_SIZE = 1100, 920  # in pixels; it holds a motor's seven charts
_NOBODY = "No estimator has been found yet. Start one, with the same ROS_DOMAIN_ID as this panel."


class Monitor(QtWidgets.QWidget):
    """Polls its feed and draws, ten times a second, for as long as its `timer` runs."""

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self.setObjectName("IntervalMonitor")
        self.setWindowTitle(TITLE)
        self._feed = feed
        self._wanted = self._chosen = ""
        self._frozen: EstimatorState | None = None
        self.estimators, self.strips = EstimatorList(), StripStack()
        self.sentence, self.answer, self._legend = _text(), _text(), _text(Qt.TextFormat.RichText)
        self.pause, self.reset = QtWidgets.QPushButton("Pause"), QtWidgets.QPushButton("Reset…")
        self.pause.setCheckable(True)
        self.pause.setToolTip("Hold the charts still. The estimators and their health go on.")
        self.span, self.coefficients = (
            QtWidgets.QComboBox(),
            QtWidgets.QCheckBox("ARX coefficients"),
        )
        for seconds in _SPANS:
            self.span.addItem(f"Last {seconds} s", seconds)
        self._lay_out()
        self.restore({})
        self.estimators.chosen.connect(self._on_chosen)
        self.strips.entered.connect(self._on_range)
        self.strips.refused.connect(self._on_refusal)
        self.reset.clicked.connect(self._on_reset)
        self.timer = QtCore.QTimer(self)
        self.timer.timeout.connect(self.refresh)
        self.timer.start(FRAME_MILLISECONDS)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(*_FIRST_SIZE)

    def settings(self) -> dict[str, str]:
        """Return what is worth keeping for the next time. A pause is not."""
        return {
            "estimator": self._wanted,
            "span": str(self.span.currentData()),
            "coefficients": str(self.coefficients.isChecked()).lower(),
        }

    def restore(self, settings: Mapping[str, object]) -> None:
        """Take what `settings` gave. Whatever is missing or makes no sense gets its default."""
        self._wanted = str(settings.get("estimator") or "")
        span = next(
            (each for each in _SPANS if str(each) == str(settings.get("span"))), _FIRST_SPAN
        )
        self.span.setCurrentIndex(_SPANS.index(span))
        self.coefficients.setChecked(str(settings.get("coefficients")).lower() == "true")

    def refresh(self) -> None:
        """Take in what has come, and show it."""
        self._feed.poll(self._chosen)
        states = self._feed.estimators
        # The wanted one may not have started yet.
        known = (name for name in (self._wanted, self._chosen) if name in states)
        self._chosen = next(known, min(states, default=""))
        self.estimators.show_states(states.values(), self._chosen)
        self._legend.setText(legend(theme_of(self)))
        self.pause.setText("Resume" if self.pause.isChecked() else "Pause")
        state = states.get(self._chosen)
        self.reset.setEnabled(state is not None)
        self.coefficients.setVisible(state is not None and state.model == ARX)
        self.sentence.setText(f"{state.name}: {state.sentence}" if state else "")
        self.answer.setText(state.answer if state else "")
        if state is None:
            self.strips.show_text(_NOBODY)
        else:
            span, coefficients = self.span.currentData(), self.coefficients.isChecked()
            self.strips.show_state(self._unless_paused(state), span, coefficients)

    def _unless_paused(self, state: EstimatorState) -> EstimatorState:
        """The ranges stay live in a pause, since they can be edited."""
        if not (self.pause.isChecked() and state.history.newest):
            self._frozen = None
            return state
        if self._frozen is None or self._frozen.name != state.name:
            self._frozen = dataclasses.replace(state, history=state.history.frozen())
        self._frozen.ranges, self._frozen.model = state.ranges, state.model
        return self._frozen

    def _lay_out(self) -> None:
        controls = QtWidgets.QHBoxLayout()
        for control in (self.pause, self.span, self.coefficients):
            controls.addWidget(control)
        controls.addWidget(self.answer, 1)
        controls.addWidget(self.reset)
        # A sentence that comes and goes should not make the charts jump.
        self.sentence.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.estimators)
        layout.addWidget(self.sentence)
        layout.addLayout(controls)
        layout.addWidget(self.strips, 1)
        layout.addWidget(self._legend)

    def _on_chosen(self, name: str) -> None:
        self._wanted = name

    def _on_range(self, quantity: str, ends: tuple[float, ...]) -> None:
        self._feed.expect(self._chosen, quantity, ends)

    def _on_refusal(self, reason: str) -> None:
        self._feed.estimators[self._chosen].answer = reason

    def _on_reset(self) -> None:
        """Ask first, since a slip of the mouse would end an alarm."""
        name, buttons = self._chosen, QtWidgets.QMessageBox.StandardButton
        question = QtWidgets.QMessageBox(self)
        question.setWindowTitle(TITLE)
        question.setText(f"Reset {name}? It forgets all that it has learned, and any alarm ends.")
        question.setStandardButtons(buttons.Ok | buttons.Cancel)
        question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        question.finished.connect(lambda k: self._feed.reset(name) if k == buttons.Ok else None)
        question.open()


def _text(kind: Qt.TextFormat = Qt.TextFormat.PlainText) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setTextFormat(kind)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label
