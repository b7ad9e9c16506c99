"""Qt's modules, from PyQt6 or PyQt5. rqt has PyQt5 up to Kilted, and PyQt6 from Lyrical.

Two versions of Qt cannot share a process, so one that is already loaded wins. Write every
enumeration with its scope, as in `Qt.PenStyle.DashLine`, which both accept.
"""

import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING or ("PyQt5.QtCore" not in sys.modules and find_spec("PyQt6")):
    from PyQt6 import QtCore, QtGui, QtWidgets
else:
    from PyQt5 import QtCore, QtGui, QtWidgets

Qt = QtCore.Qt

__all__ = ["Qt", "QtCore", "QtGui", "QtWidgets"]
