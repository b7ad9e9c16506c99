"""The panel with real Qt, fed by real estimators over DDS."""

import math
import os
import signal
import sys
import time

import numpy as np
import pytest
from interval_estimator_ros.msg import Interval, ParameterInterval
from rcl_interfaces.srv import GetParameters
from rclpy.serialization import serialize_message

from interval_estimator_ros.node.panel.decoding import decoded
from support.motors import SETTINGS, TRUTH, at_work
from support.plants import PAPER_THETA, paper_example
from support.ros import PROGRAMS, stamped
from support.streams import flattened, settings

pytest.importorskip("interval_estimator_ros.panel.qt", reason="PyQt is not installed")

from interval_estimator_ros.panel.qt import QtGui
from interval_estimator_ros.panel.theme import theme_of
from support.panel import Panel, Robot, joint_sections, pixels


@pytest.fixture
def panel(rig):
    panel = Panel(rig)
    yield panel
    panel.close()


def start(rig, **sections):
    return rig.program("estimator", "--config", rig.config({}, **sections))


def shown_ends(strip):
    return tuple(map(float, strip.value.text().split(" to ")))


def columns_in(colour, chart):
    """Where a chart has a pixel of this colour, as shares of its width."""
    matches = (pixels(chart) == colour.getRgb()[:3]).all(axis=2).any(axis=0)
    return np.flatnonzero(matches) / len(matches)


def test_a_robot_that_starts_late_has_a_fault_and_is_reset(rig, panel):
    monitor, strips = panel.monitor, panel.strips
    panel.wait(lambda: strips.widget() and "No estimator" in strips.widget().text(), "the hint")
    sections = joint_sections(flattened(SETTINGS), ["left", "right", "wrong"])
    sections["wrong"]["average.bund"] = 1.0
    start(rig, **sections)
    panel.wait_for_row("/wrong", "✖ stopped", "the nearest is average.bound")
    panel.wait_for_row("/right", "? unknown", "Waiting for a publisher of /joint_states")
    panel.choose("/left")
    robot = Robot(rig, panel, {"left": at_work(20), "right": at_work(20, stalled=(12, 20))})

    def both_heard():
        return all(panel.feed.estimators[name].history.newest for name in ("/left", "/right"))

    robot.rest_until(lambda: both_heard() and "ka" in strips.quantities, "the first intervals")
    assert list(strips.quantities) == ["ka", "kv", "ks", "load", "gain", "time_constant"]
    gain = strips.quantities["gain"]
    assert gain.value.text() == "not known yet"
    assert np.isposinf(gain.chart.picture.band[1]).all()
    assert np.isfinite(gain.chart.picture.limits()).all()

    robot.play(11)
    panel.wait_for_row("/right", "✔ ok")
    panel.wait(lambda: strips.quantities["kv"].editor.text() == "0.42 to 0.58", "the ranges")
    for name, true in TRUTH.items():
        lower, upper = shown_ends(strips.quantities[name])
        assert 0.8 * true < lower <= true <= upper < 1.2 * true
        assert "✔ inside" in strips.quantities[name].title.text()
    bottom, top = gain.chart.picture.limits()
    assert 1.5 < bottom < 2.0 < top < 2.5  # although the band began at infinity
    assert not len(columns_in(theme_of(monitor).alarm, strips.measurement.chart))

    robot.play(5)
    panel.wait_for_row("/right", "✖ fault", "stands still")
    assert list(panel.rows()) == ["/right", "/wrong", "/left"]
    panel.choose("/right")  # which shows what happened while another was chosen
    assert "The fault began" in monitor.sentence.text()
    panel.wait(lambda: strips.measurement.chart.picture.band, "the healthy band")
    window = strips.measurement.chart.picture.window
    for marks in (window.faulty, window.escaped, window.restarted):
        assert -4.2 < window.time[marks > 0][0] < -2.0
    for background, text in (("white", "black"), ("black", "white")):
        palette = monitor.palette()
        palette.setColor(QtGui.QPalette.ColorRole.Base, QtGui.QColor(background))
        palette.setColor(QtGui.QPalette.ColorRole.Text, QtGui.QColor(text))
        monitor.setPalette(palette)
        chart, alarm = strips.measurement.chart, theme_of(monitor).alarm
        middle = pixels(chart)[chart.height() // 4 : chart.height() // 2]
        assert np.median(middle[:, : chart.width() // 2]) == QtGui.QColor(background).red()
        assert 0.8 < columns_in(alarm, chart).min() < 0.95  # 4 s from the end of 30
    panel.reset("Cancel")
    assert monitor.answer.text() == ""
    panel.reset("Ok")
    panel.wait(lambda: monitor.answer.text().startswith("Reset: epoch"), "the answer")
    panel.wait_for_row("/right", "? unknown")
    assert "fault" not in panel.rows()["/right"][1]
    assert "? undecided" in strips.quantities["kv"].title.text()

    ((name, namespace),) = (
        each for each in rig.node.get_node_names_and_namespaces() if "monitor" in each[0]
    )
    published = rig.node.get_publisher_names_and_types_by_node(name, namespace)
    assert {topic for topic, _ in published} <= {"/parameter_events"}


def test_ranges_coefficients_a_pause_and_a_node_that_dies_and_returns(rig, panel):
    monitor, strips = panel.monitor, panel.strips
    sections = joint_sections(settings(), ["knee"])
    process = start(rig, **sections)
    run = paper_example(0, 1000)
    robot = Robot(rig, panel, {"knee": {"u": run.u, "y": run.y}})
    robot.rest_until(lambda: strips.quantities, "the first intervals")
    assert list(strips.quantities) == ["gain"]
    assert strips.quantities["gain"].value.text() == "not known yet"
    robot.play(2)
    panel.wait_for_row("/knee", "○ no checks")
    assert strips.measurement.chart.picture.band is None
    monitor.coefficients.click()
    panel.wait(lambda: len(strips.quantities) == 5, "the coefficients")
    for name, true in zip(("a1", "a2", "b1", "b2"), PAPER_THETA, strict=True):
        lower, upper = shown_ends(strips.quantities[name])
        assert true - 0.1 < lower <= true <= upper < true + 0.1

    def in_the_node():
        (value,) = rig.call(GetParameters, "/knee/get_parameters", names=["expect.gain"]).values
        return list(value.double_array_value)

    def drawn():
        return strips.quantities["gain"].chart.picture.expected

    panel.type_range("gain", "1 to inf")
    panel.wait(lambda: drawn() == (1.0, math.inf), "the range")
    panel.wait(lambda: "✔ inside" in strips.quantities["gain"].title.text(), "the verdict")
    for wrong in ("3 to 2", "1,5", "nan to 1", "high"):
        panel.type_range("gain", wrong)
        panel.wait(lambda wrong=wrong: f"'{wrong}' is no range" in monitor.answer.text(), wrong)
    assert in_the_node() == [1.0, math.inf]
    panel.type_range("gain", "[2, 3]")
    panel.wait_for_row("/knee", "✖ fault", "outside the expected range [2.0, 3.0]")
    panel.wait(lambda: strips.quantities["gain"].editor.text() == "2 to 3", "the range")
    assert "✖ outside" in strips.quantities["gain"].title.text()
    panel.type_range("gain", "")
    panel.wait_for_row("/knee", "○ no checks")
    assert rig.set("expect.gain", [1.0, 2.0], "/knee").successful
    panel.wait(lambda: drawn() == (1.0, 2.0), "another program's range")

    def seconds_drawn():
        return -strips.measurement.chart.picture.window.time[0]

    monitor.pause.click()
    monitor.refresh()
    before = seconds_drawn()
    robot.play(4)
    assert (monitor.pause.text(), seconds_drawn()) == ("Resume", before)
    monitor.pause.click()
    panel.wait(lambda: seconds_drawn() > before + 3.5, "what came in the pause")
    monitor.span.setCurrentText("Last 5 s")
    panel.wait(lambda: 4.9 < seconds_drawn() <= 5.0, "the span")
    assert not strips.measurement.chart.picture.window.restarted.any()

    process.send_signal(signal.SIGINT)
    panel.wait_for_row("/knee", "✖ silent", "Nothing has come")
    panel.reset("Ok")
    panel.wait(lambda: "Nothing was sent" in monitor.answer.text(), "the refusal")
    start(rig, **sections)
    robot.rest_until(lambda: strips.measurement.chart.picture.window.restarted.any(), "the mark")
    panel.wait_for_row("/knee", "○ no checks")
    panel.wait(lambda: drawn() == (), "the file's ranges")


def test_of_fast_estimators_only_a_few_are_followed_but_always_the_chosen_one(rig, panel):
    """The publishers stand for a bag's player, which has no services."""
    topics = {name: f"/{name}/interval" for name in "abc"}
    publishers = [rig.node.create_publisher(ParameterInterval, t, 1000) for t in topics.values()]
    message = serialize_message(ParameterInterval(parameters=[Interval(name="b1", upper=1.0)]))
    sent, began = 0, time.monotonic()

    def followed():
        nonlocal sent
        due = round(2000 * (time.monotonic() - began))
        for each in publishers:
            for _ in range(due - sent):
                each.publish(message)
        sent = due
        return [name for name, topic in topics.items() if rig.node.count_subscribers(topic)]

    for name in "cb":
        panel.choose(f"/{name}")
        panel.wait(lambda name=name: followed() == [name] and panel.strips.quantities, name)
        assert panel.strips.quantities["b1"].value.text() == "0 to 1"


def test_the_settings_come_back_and_nonsense_gets_the_defaults(panel):
    kept = {"estimator": "/not/started", "span": "120", "coefficients": "true"}
    panel.monitor.restore(kept)
    panel.monitor.refresh()
    assert (panel.monitor.settings(), panel.monitor.span.currentText()) == (kept, "Last 120 s")
    panel.monitor.restore({"span": "-1", "coefficients": [], "estimator": None})
    assert panel.monitor.settings() == {"estimator": "", "span": "30", "coefficients": "false"}


@pytest.mark.parametrize("frame", ["", "odom", "base_link"])
def test_the_bytes_are_read_as_rclpy_writes_them(frame):
    def message(k):
        result = ParameterInterval(epoch=k, samples=2**40 + k, rejected=7, output=0.5 + k)
        result.header.frame_id = frame
        result.parameters = [Interval(name="payload_mass", lower=-1.0 * k, upper=2.0)]
        result.derived = [Interval(name="x", lower=-math.inf, upper=3.0)]
        result.prediction = Interval(name="output", lower=-1.0, upper=1.0)
        return serialize_message(stamped(result, k * 1_250_000_000))

    samples = decoded([message(1), message(2)])
    assert samples[:2] == (("payload_mass",), ("x",))
    assert np.array(samples[2:5]).tolist() == [[1.25, 2.5], [1, 2], [2**40 + 1, 2**40 + 2]]
    assert samples.lower.tolist() == [[-1, -math.inf, 1.5, -1], [-2, -math.inf, 2.5, -1]]
    assert samples.upper.tolist() == [[2, 3, 1.5, 1], [2, 3, 2.5, 1]]


def test_the_demo_opens_a_window(rig):
    process = rig.program("demo", "--window", "--duration", "2")
    assert process.wait(90) == 0, process.output
    assert "Traceback" not in process.output


@pytest.mark.parametrize(
    ("words", "absent", "line"),
    [
        (["panel"], ["rqt_gui"], "error: the panel needs rqt: sudo apt install ros-"),
        (["demo", "--window"], ["PyQt5", "PyQt6"], "error: the panel needs Qt: sudo apt install"),
        (["demo", "--window"], [], "error: the panel needs a screen"),
    ],
    ids=["rqt", "Qt", "screen"],
)
def test_what_is_missing_gets_one_line(rig, monkeypatch, words, absent, line):
    for name in {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & set(os.environ):
        monkeypatch.delenv(name)
    code = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent})); "
        f"runpy.run_path({str(PROGRAMS / words[0])!r}, run_name='__main__')"
    )
    process = rig.run(sys.executable, "-c", code, *words[1:])
    assert process.wait(90) == 1
    assert process.output.splitlines()[-1].startswith(line)
    assert "Traceback" not in process.output
