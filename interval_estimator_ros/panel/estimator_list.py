"""A row for each estimator, with its health and what is wrong."""

from collections.abc import Iterable

from .qt import Qt, QtCore, QtGui, QtWidgets
from .state import EstimatorState
from .theme import GRAVE, theme_of, with_symbol

_HEADINGS = ("Estimator", "Health", "Status")
_NAME, _HEALTH = 0, 1
# Any more are scrolled to, and leave their room to the charts.
_MOST_ROWS = 7


class EstimatorList(QtWidgets.QTreeWidget):
    """Those in trouble come first, so that none of them is out of sight."""

    chosen = QtCore.pyqtSignal(str)
    """Gives the name that the user has picked."""

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(_HEADINGS)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemSelectionChanged.connect(self._on_selection)
        self._items: list[QtWidgets.QTreeWidgetItem] = []
        self._shown: object = None

    def show_states(self, states: Iterable[EstimatorState], chosen: str) -> None:
        """Bring the rows up to date, and mark the chosen one."""
        ordered = sorted(states, key=lambda each: (each.health not in GRAVE, each.name))
        rows = [(each.name, each.health, each.sentence) for each in ordered]
        theme = theme_of(self)
        if self._shown == (rows, chosen, theme):
            return
        self._shown = rows, chosen, theme
        with QtCore.QSignalBlocker(self):
            if len(rows) != len(self._items):
                self.clear()
                self._items = [QtWidgets.QTreeWidgetItem(self) for _ in rows]
            for item, (name, health, sentence) in zip(self._items, rows, strict=True):
                for column, text in enumerate((name, f"{with_symbol(health)}  ", sentence)):
                    item.setText(column, text)
                font = self.font()
                font.setBold(health in GRAVE)
                item.setFont(_HEALTH, font)
                item.setForeground(_HEALTH, QtGui.QBrush(theme.of_state(health)))
                if name == chosen and item is not self.currentItem():
                    self.setCurrentItem(item)
        self._fit()

    def _fit(self) -> None:
        for column in (_NAME, _HEALTH):
            self.resizeColumnToContents(column)
        header = self.header()
        rows = min(len(self._items), _MOST_ROWS) * self.sizeHintForRow(0)
        self.setFixedHeight(
            rows + (header.sizeHint().height() if header else 0) + 2 * self.frameWidth()
        )

    def _on_selection(self) -> None:
        for item in self.selectedItems():
            self.chosen.emit(item.text(_NAME))
