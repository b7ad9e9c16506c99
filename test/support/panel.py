"""The real panel without a screen, fed over real DDS, and a robot for it to show."""

import copy
import os
import sys

import numpy as np
from interval_estimator_ros.msg import ParameterInterval
from sensor_msgs.msg import JointState

from interval_estimator_ros.node.panel.feed import RosFeed
from interval_estimator_ros.panel.monitor import Monitor
from interval_estimator_ros.panel.qt import Qt, QtCore, QtGui, QtWidgets

from .ros import stamped, time_of
from .streams import PERIOD, START

os.environ["QT_QPA_PLATFORM"] = "offscreen"
APPLICATION = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
# The panel's subscription is best effort, so a much longer burst could overflow it.
_BURST = 100


def joint_sections(settings, joints):
    """An estimator for each joint of /joint_states, named after it."""
    return {
        joint: {
            **copy.deepcopy(settings),  # or YAML would write aliases
            "output": f"/joint_states.velocity[{joint}]",
            "inputs": [f"/joint_states.effort[{joint}]"],
        }
        for joint in joints
    }


class Panel:
    """Acts as a user does, and reads what the widgets show."""

    def __init__(self, rig):
        self._rig, self._errors, self._hook = rig, [], sys.excepthook
        # PyQt aborts the process at an exception in a slot, unless there is a hook.
        sys.excepthook = lambda _, error, __: self._errors.append(error)
        self.feed = RosFeed(rig.node.context)
        self.monitor = Monitor(self.feed)
        self.strips = self.monitor.strips
        self.monitor.resize(self.monitor.sizeHint())  # or it shrinks to fit a small screen
        self.monitor.show()

    def close(self):
        self.monitor.timer.stop()
        self.monitor.close()
        self.feed.close()
        sys.excepthook = self._hook

    def wait(self, condition, what):
        def holds():
            APPLICATION.processEvents()
            if self._errors:
                raise self._errors[0]
            return condition()

        self._rig.wait(holds, what)

    def rows(self):
        """The health and the sentence of each estimator, from the top of the list."""
        tree = self.monitor.estimators
        items = map(tree.topLevelItem, range(tree.topLevelItemCount()))
        return {item.text(0): (item.text(1).strip(), item.text(2)) for item in items}

    def wait_for_row(self, name, health, words=""):
        def shown():
            row = self.rows().get(name)
            return row and row[0] == health and words in row[1]

        self.wait(shown, f"{name} to be {health}, with {words!r}")

    def choose(self, name):
        self.wait(lambda: name in self.rows(), name)
        tree = self.monitor.estimators
        tree.setCurrentItem(tree.topLevelItem(list(self.rows()).index(name)))
        self.wait(lambda: self.monitor.sentence.text().startswith(f"{name}:"), "the choice")

    def type_range(self, quantity, text):
        editor = self.strips.quantities[quantity].editor
        editor.selectAll()
        for key, typed in ((Qt.Key.Key_Delete, ""), (0, text), (Qt.Key.Key_Return, "")):
            press = QtCore.QEvent.Type.KeyPress
            event = QtGui.QKeyEvent(press, key, Qt.KeyboardModifier.NoModifier, typed)
            APPLICATION.sendEvent(editor, event)

    def reset(self, button):
        """Press Reset, and then this button of the question."""
        self.monitor.reset.click()
        question = APPLICATION.activeModalWidget()
        question.button(getattr(question.StandardButton, button)).click()


class Robot:
    """Plays runs, by their joints' names, to estimators that `joint_sections` has set up."""

    def __init__(self, rig, panel, runs):
        self._rig, self._panel, self._runs = rig, panel, runs
        self._publisher = rig.publisher(JointState, "/joint_states")
        self._answers = rig.listen(ParameterInterval, f"/{next(iter(runs))}/interval")
        self._sent = self._played = 0

    def rest_until(self, condition, what):
        """Publish samples at rest, as the runs begin, for as long as it takes."""
        zeros = [0.0] * len(self._runs)
        self._panel.wait(lambda: condition() or self._send(zeros, zeros), what)

    def play(self, seconds):
        """Go on with the runs, as fast as the estimators can, and return the first's intervals."""
        for _ in range(round(seconds * 1e9 / PERIOD / _BURST)):
            for k in range(self._played, self._played + _BURST):
                self._send(*([run[key][k] for run in self._runs.values()] for key in "uy"))
            self._played += _BURST
            # A motor's estimator holds back a few samples, to see whether they are spikes.
            due = START + (self._sent - 10) * PERIOD
            self._panel.wait(
                lambda due=due: self._answers and time_of(self._answers[-1]) >= due, "the samples"
            )
            self._panel.monitor.refresh()
        return self._answers

    def _send(self, efforts, speeds):
        state = JointState(name=list(self._runs), effort=efforts, velocity=speeds)
        self._publisher.publish(stamped(state, START + self._sent * PERIOD))
        self._sent += 1


def pixels(widget):
    """What a widget looks like, as rows of (red, green, blue)."""
    image = widget.grab().toImage().convertToFormat(QtGui.QImage.Format.Format_RGBX8888)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)
