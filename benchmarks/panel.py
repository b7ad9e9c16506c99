"""The panel's frame time and memory with one and with thirty estimators, and what it costs them.

The estimators are the real node's motors, in one process, on a robot that publishes in real time.
The panel is offscreen, at its longest span, and every history is full from the start. It is open
and closed by turns, so that both share the machine's state.

One core cannot estimate thirty motors at 1 kHz. So in that case one is real, and another process
repeats its messages as the others'. Like the node, it sends intervals only if someone subscribes.
"""

import checkout  # noqa: F401

# isort: split
import argparse
import contextlib
import itertools
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from interval_estimator_ros.msg import ParameterInterval
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState

from interval_estimator_ros.node.inbox import Inbox
from interval_estimator_ros.node.status import CHECKS_QOS
from interval_estimator_ros.panel.history import KEPT_SECONDS, History, Samples
from interval_estimator_ros.panel.monitor import FRAME_MILLISECONDS
from interval_estimator_ros.settings.units import SECOND
from support.motors import MOTOR, SETTINGS
from support.panel import APPLICATION, Panel, joint_sections
from support.ros import DEPTH, Rig, figures, stamped
from support.streams import START, flattened

# Estimators, how many of them are real, and samples a second.
CASES = ((1, 1, 1000), (30, 30, 100), (30, 1, 1000))
TURNS = 3
# For the panel to measure the estimators' rates, and settle on those that it follows.
SETTLING_SECONDS = 5.0
CYCLE_SECONDS = 10


def joints(count):
    return [f"joint{number:02}" for number in range(count)]


def robot(count, rate):
    """Publish the same motor as every joint, for ever. Its second cycle joins on to itself."""
    phase = 2 * np.pi * np.arange(2 * CYCLE_SECONDS * rate) / (CYCLE_SECONDS * rate)
    commands = 0.3 + 0.45 * np.sin(3 * phase) + 0.25 * np.sin(8 * phase)
    run = MOTOR._replace(period=1 / rate).run(np.random.default_rng(0), commands)
    states = [
        JointState(name=joints(count), effort=[u] * count, velocity=[y] * count)
        for u, y in np.array([run["u"], run["y"]]).T[CYCLE_SECONDS * rate :].tolist()
    ]
    rclpy.init()
    publisher = rclpy.create_node("robot").create_publisher(JointState, "/joint_states", DEPTH)
    start = time.monotonic()
    for k, state in enumerate(itertools.cycle(states)):
        time.sleep(max(start + k / rate - time.monotonic(), 0.0))
        publisher.publish(stamped(state, START + k * SECOND // rate))


def repeat(count):
    """Send what the first joint's estimator sends, as that of each other joint."""
    rclpy.init()
    node = rclpy.create_node("repeater")
    intervals, checks = (
        {name: node.create_publisher(kind, f"/{name}/{topic}", qos) for name in joints(count)[1:]}
        for kind, topic, qos in (
            (ParameterInterval, "interval", DEPTH),
            (DiagnosticStatus, "checks", CHECKS_QOS),
        )
    )
    diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", DEPTH)
    inboxes = (
        Inbox(node, ParameterInterval, "/joint00/interval", QoSProfile(depth=DEPTH), raw=True),
        Inbox(node, DiagnosticStatus, "/joint00/checks", CHECKS_QOS),
        Inbox(node, DiagnosticArray, "/diagnostics", QoSProfile(depth=DEPTH)),
    )
    while True:
        time.sleep(0.01)
        samples, verdicts, diagnoses = ([message for _, message in e.take()] for e in inboxes)
        statuses = [each.status[0] for each in diagnoses if each.status[0].name == "joint00"]
        for name in intervals:
            for each in samples if intervals[name].get_subscription_count() else ():
                intervals[name].publish(each)
            for each in verdicts:
                checks[name].publish(each)
            for each in statuses:
                each.name = name
                diagnostics.publish(DiagnosticArray(status=[each]))


def fill(state, samples):
    """Give a history a past that is longer than it keeps, made of these samples."""
    ages = np.arange(1.5 * KEPT_SECONDS, 0.0, -0.02)
    rows = np.arange(len(ages)) % len(samples.time)
    arrays = (each[rows] for each in samples[3:])
    past = Samples(*samples[:2], samples.time[0] - ages, *arrays)
    state.history = History()
    for part in np.array_split(np.arange(len(ages)), 100):
        state.history.add(Samples(*past[:2], *(each[part] for each in past[2:])), False)


def frames(panel, seconds):
    """Draw at the panel's own pace. Return each frame's time by the clock and on the CPU."""
    times, end = [], time.monotonic() + seconds
    while (start := time.monotonic()) < end:
        cpu = time.thread_time()
        panel.monitor.refresh()
        APPLICATION.processEvents()
        times.append((time.monotonic() - start, time.thread_time() - cpu))
        time.sleep(max(start + FRAME_MILLISECONDS / 1000 - time.monotonic(), 0.0))
    return times


def usage(node):
    """The time, and the CPU time of the node and of this process."""
    processes = psutil.Process(node.pid), psutil.Process()
    return np.array([time.monotonic(), *(sum(each.cpu_times()[:2]) for each in processes)])


def opened_panel(rig):
    panel = Panel(rig)
    panel.choose("/joint00")
    panel.wait(lambda: panel.strips.quantities, "the intervals")
    panel.monitor.timer.stop()
    panel.monitor.span.setCurrentIndex(panel.monitor.span.count() - 1)
    frames(panel, SETTLING_SECONDS)
    samples = panel.feed.estimators["/joint00"].history.newest
    for state in panel.feed.estimators.values():
        fill(state, samples)
    return panel


def measure(count, real, rate, seconds):
    """Return a column of the table."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        config = rig.config({}, **joint_sections(flattened(SETTINGS), joints(real)))
        node = rig.program("estimator", "--config", config)
        if real < count:
            rig.run(sys.executable, __file__, "--repeat", count)
        rig.wait_for_diagnosis("", joints(count)[-1])
        rig.run(sys.executable, __file__, "--robot", real, rate)
        rig.wait_for_diagnosis("Estimating", "joint00")
        closed, opened, times, memory = np.zeros(3), np.zeros(3), [], []
        for _ in range(TURNS):
            closed -= usage(node)
            time.sleep(seconds)
            closed += usage(node)
            with contextlib.closing(opened_panel(rig)) as panel:
                before = psutil.Process().memory_info().rss
                opened -= usage(node)
                times += frames(panel, seconds)
                opened += usage(node)
                memory.append((before, psutil.Process().memory_info().rss))
                topics = (f"/{joint}/interval" for joint in joints(count))
                followed = sum(map(rig.node.count_subscribers, topics)) - (real < count)
        rig.wait_until(time.monotonic() + SETTLING_SECONDS)  # for the diagnostics that have queued
        lost = figures(rig.wait_for_diagnosis("", "joint00"))["lost"]
    clock, cpu = 1000 * np.array(times).T
    without, under = closed[1] / closed[0], opened[1] / opened[0]
    # The repeater subscribes all the time, so the node's cost would not be the panel's.
    cost = f"{without:.1%}, {under:.1%}, {under / without:.2f}" if real == count else ""
    return {
        "Estimators whose intervals are followed": followed,
        "Frame, median on the CPU": f"{np.median(cpu):.1f} ms",
        "Frame, median by the clock": f"{np.median(clock):.1f} ms",
        "Frame, 99th percentile by the clock": f"{np.percentile(clock, 99):.1f} ms",
        "Panel's share of a core, with DDS": f"{opened[2] / opened[0]:.0%}",
        "Resident memory": f"{memory[0][1] / 1e6:.0f} MB",
        "Most that it grew in a turn": f"{np.diff(memory).max() / 1e6:.1f} MB",
        "Node's share of a core, panel closed and open, and ratio": cost,
        "Times that the node lost messages": lost,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15.0, help="of each turn")
    parser.add_argument("--robot", type=int, nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--repeat", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.robot:
        robot(*options.robot)
    if options.repeat:
        repeat(options.repeat)
    columns = []
    for case in CASES:  # each in a new process, for its memory
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            columns.append(pool.submit(measure, *case, options.seconds).result())
    print("| | " + " | ".join(f"{count} at {rate} Hz" for count, _, rate in CASES) + " |")
    print("|---" * (1 + len(CASES)) + "|")
    for label in columns[0]:
        print(f"| {label} | " + " | ".join(str(each[label]) for each in columns) + " |")


if __name__ == "__main__":
    main()
