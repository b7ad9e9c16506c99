"""Opens the panel in a window: in rqt for the launch files, and on its own for the demo."""

import os
import signal
import sys
from collections.abc import Callable
from importlib.util import find_spec

import rclpy

from ...settings.errors import InputError
from ..process import initialize
from .feed import RosFeed

_PLUGIN = "interval_estimator_ros/IntervalMonitor"
_SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def main() -> int:
    """Become rqt, with the panel as its only plugin."""
    try:
        if not (find_spec("rqt_gui") and find_spec("rqt_gui_py")):
            distribution = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
            raise InputError(f"the panel needs rqt: sudo apt install ros-{distribution}-rqt-gui-py")
        check_desktop()
        # With rclpy's handlers, Ctrl-C would end ROS under the open window, and rqt's own handler
        # would not close it and save its settings.
        initialize()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    from rqt_gui.main import Main

    # rqt keeps its list of plugins for a day, and so may not know of a package that is new.
    return int(Main().main([sys.argv[0], "--force-discover"], standalone=_PLUGIN) or 0)


def check_desktop() -> None:
    """Raise an InputError if no window can be opened, where Qt would abort."""
    if not (find_spec("PyQt5") or find_spec("PyQt6")):
        raise InputError("the panel needs Qt: sudo apt install python3-pyqt5")
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREEN_VARIABLES)):
        raise InputError("the panel needs a screen, but DISPLAY is not set")


def show_window(goes_on: Callable[[], bool]) -> None:
    """Show the panel without rqt, until it is closed, a signal comes, or `goes_on` is false."""
    from ...panel.monitor import Monitor
    from ...panel.qt import QtWidgets

    application = QtWidgets.QApplication(sys.argv[:1])
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    initialize()
    feed = RosFeed()
    monitor = Monitor(feed)
    monitor.timer.timeout.connect(lambda: (signals or not goes_on()) and application.exit())
    monitor.show()
    application.exec()
    feed.close()
    rclpy.try_shutdown()
