"""The panel as a plugin of rqt. plugin.xml names this class."""

from typing import Any

from rqt_gui_py.plugin import Plugin

from ...panel.monitor import TITLE, Monitor
from ...panel.qt import QtCore, QtWidgets
from .feed import RosFeed


class IntervalMonitor(Plugin):
    """It does not use rqt's node, whose executor is too slow for intervals at 1 kHz."""

    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.setObjectName("IntervalMonitor")
        self._feed = RosFeed(context.node.context)
        self._monitor = Monitor(self._feed)
        if context.serial_number() > 1:
            self._monitor.setWindowTitle(f"{TITLE} ({context.serial_number()})")
        context.add_widget(self._monitor)

    def shutdown_plugin(self) -> None:
        self._monitor.timer.stop()
        self._feed.close()

    def save_settings(self, plugin_settings: Any, instance_settings: Any) -> None:
        for key, value in self._monitor.settings().items():
            instance_settings.set_value(key, value)

    def restore_settings(self, plugin_settings: Any, instance_settings: Any) -> None:
        saved = {key: instance_settings.value(key) for key in self._monitor.settings()}
        self._monitor.restore(saved)
        if not any(saved.values()):
            QtCore.QTimer.singleShot(0, self._make_room)

    def _make_room(self) -> None:
        """rqt's first window is too small for charts. One that is shared is the user's own."""
        window, screen = self._monitor.window(), self._monitor.screen()
        if window and screen and len(window.findChildren(QtWidgets.QDockWidget)) == 1:
            wanted = self._monitor.sizeHint().boundedTo(screen.availableSize())
            window.resize(window.size().expandedTo(wanted))
