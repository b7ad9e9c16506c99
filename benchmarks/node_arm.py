"""A part of node.py: joints at 500 Hz, as ARX models in one process or seven, and as motors."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import rclpy
from interval_estimator_ros.msg import ParameterInterval
from rclpy.serialization import deserialize_message
from scipy import signal
from sensor_msgs.msg import JointState

import checkout  # noqa: F401
from interval_estimator_ros.settings.parameter_file import ParameterFile
from interval_estimator_ros.settings.units import SECOND
from support.bags import START, Messages
from support.ros import DEPTH, PROGRAMS, Rig, figures, stamped

RATE = 500
TUNED_SECONDS = 20
ARM, MOTORS = 7, 12


def names(count):
    return [f"joint{number + 1}" for number in range(count)]


def gains(count):
    return np.linspace(0.8, 2.6, count)


def motion(seed, seconds, count):
    """Rows of positions, velocities and efforts: lags under steps, with 2% noise on the speeds."""
    rng = np.random.default_rng(seed)
    efforts = np.repeat(rng.uniform(-1, 1, (count, 2 * seconds)), RATE // 2, axis=1)
    poles = np.exp(-1 / RATE / np.linspace(0.3, 0.1, count))
    lags = zip(gains(count), poles, efforts, strict=True)
    speeds = np.array([signal.lfilter([0, g * (1 - p)], [1, -p], u) for g, p, u in lags])
    noise = 0.02 * speeds.std(axis=1, keepdims=True) * rng.standard_normal(speeds.shape)
    return np.stack([speeds.cumsum(axis=1) / RATE, speeds + noise, efforts]).transpose(2, 0, 1)


def tuned(folder, count, model):
    """Record one bag, and return the YAML file that `tune` makes of it."""
    messages = Messages()

    def entry(k, row):
        at = START + k * SECOND // RATE
        state = messages.make(
            "sensor_msgs/JointState", messages.header(at), names(count), *row.copy()
        )
        return "/joint_states", at, state

    rows = enumerate(motion(0, TUNED_SECONDS, count))
    bag = messages.write(folder / "bag", (entry(k, row) for k, row in rows))
    signals = [
        "--output",
        "/joint_states.velocity[*]",
        "--input",
        "/joint_states.effort[*]",
        f"--model={model}",
    ]
    command = [PROGRAMS / "interval-estimator", "tune", bag, *signals, "--write", "arm.yaml"]
    subprocess.run([sys.executable, *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder / "arm.yaml"


class Arm:
    """The file's estimators in a namespace, with one process for each of the `choices`."""

    def __init__(self, rig, config, namespace, choices):
        self._rig, self._namespace, self._sent = rig, namespace, 0
        topic = f"/{namespace}/joint_states"
        words = ["--config", config, "--namespace", namespace]
        remap = ["--ros-args", "-r", f"/joint_states:={topic}"]
        self._processes = [
            psutil.Process(rig.program("estimator", *words, "--name", name, *remap).pid)
            for name in choices
        ]
        self.names = [name.lstrip("/") for name in ParameterFile(config).names]
        self._publisher = rig.publisher(JointState, topic)
        rig.wait(lambda: self._publisher.get_subscription_count() == len(choices), "every process")
        self._answers, self._last = [], {}

    def listen(self, node):
        """Subscribe to every interval. They are read between turns, so as to cost no time."""
        self._answers = [
            node.create_subscription(
                ParameterInterval, f"/{self._namespace}/{name}/interval", lambda _: None, DEPTH
            )
            for name in self.names
        ]

    def play(self, rows):
        """Publish the rows in real time. Return the CPU time taken, and how late the work ended."""
        before, start, joints = self._cpu(), time.monotonic(), names(len(self.names))
        for step, (position, velocity, effort) in enumerate(rows.tolist()):
            time.sleep(max(start + step / RATE - time.monotonic(), 0.0))
            state = JointState(name=joints, position=position, velocity=velocity, effort=effort)
            self._publisher.publish(stamped(state, START + self._sent * SECOND // RATE))
            self._sent += 1
        while True:  # until the processes are all but idle
            end, cpu = time.monotonic(), self._cpu()
            time.sleep(0.2)
            if self._cpu() - cpu < 0.02 * (1 + len(self._processes)):
                break
        for each in self._answers:
            while taken := each.handle.take_message(ParameterInterval, True):
                self._last[each] = taken[0]
        return cpu - before, max(end - start - len(rows) / RATE, 0.0)

    def row(self):
        """Return the figures of the whole run."""
        nodes = (f"{self._namespace}: {name}" for name in self.names)
        statuses = [self._rig.wait_for_diagnosis("", name) for name in nodes]
        counts = [figures(status) for status in statuses]
        last = [deserialize_message(self._last[each], ParameterInterval) for each in self._answers]
        pairs = zip((message.derived[0] for message in last), gains(len(last)), strict=True)
        return (
            len(self._processes),
            f"{sum(each.memory_info().rss for each in self._processes) / 1e6:.0f} MB",
            len(last) * self._sent - sum(int(each["outputs"]) for each in counts),
            f"{min(int(each['used']) for each in counts) / self._sent:.1%}",
            sum(gain.lower <= true <= gain.upper for gain, true in pairs),
            sum(status.level == status.ERROR for status in statuses),
        )

    def _cpu(self):
        return sum(sum(each.cpu_times()[:2]) for each in self._processes)


def by_turns(label, arms, rows):
    """Give each arrangement the same rows, two seconds at a time, and print what they cost."""
    turns = np.array_split(rows, max(len(rows) // (2 * RATE), 1))
    results = np.array([[each.play(turn) for each in arms] for turn in turns])
    one, seven = results[:, :, 0].sum(axis=0) / len(rows) * 1e6
    late = results[:, 0, 1].max()
    print(f"| {label} | {one:.0f} µs | {seven:.0f} µs | {one / seven:.2f} | {late:.1f} s |")


def arm(seconds):
    """Both arrangements run throughout, first as a health monitor and then with listeners."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        config = tuned(rig.folder, ARM, "arx")
        one = Arm(rig, config, "one", [""])
        arms = [one, Arm(rig, config, "seven", one.names)]
        first, second = np.split(motion(1, seconds, ARM), 2)
        print("| CPU for each message | One process | Seven | Ratio | One is late by |")
        print("|---|---|---|---|---|")
        by_turns("Checks and diagnostics only", arms, first)
        listener = rclpy.create_node("listener", context=rig.node.context)  # never spun
        for each in arms:
            each.listen(listener)
        rig.wait_until(time.monotonic() + 3.0)  # for the publishers to match
        by_turns("Every interval subscribed to", arms, second)
        rig.wait_until(time.monotonic() + 3.0)  # for diagnostics that count every sample
        print(
            "\n| Processes | Resident memory | Samples lost | Least used | Gains right | Alarms |"
        )
        print("|---|---|---|---|---|---|")
        for each in arms:
            print("| " + " | ".join(map(str, each.row())) + " |")


def motors(seconds):
    """One process, which Python keeps to one core."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        robot = Arm(rig, tuned(rig.folder, MOTORS, "motor"), "one", [""])
        print("| Twelve motors | Share of a core | Late by |\n|---|---|---|")
        labels = "Checks and diagnostics only", "Every interval subscribed to"
        listener = rclpy.create_node("listener", context=rig.node.context)  # never spun
        for label, rows in zip(labels, np.split(motion(1, seconds, MOTORS), 2), strict=True):
            turns = np.array(
                [robot.play(e) for e in np.array_split(rows, max(len(rows) // (2 * RATE), 1))]
            )
            share, late = turns[:, 0].sum() * RATE / len(rows), turns[:, 1].max()
            print(f"| {label} | {share:.0%} | {late:.1f} s |")
            if label == labels[0]:
                robot.listen(listener)
            rig.wait_until(time.monotonic() + 3.0)
        print(
            "\n| Processes | Resident memory | Samples lost | Least used | Gains right | Alarms |"
        )
        print("|---|---|---|---|---|---|\n| " + " | ".join(map(str, robot.row())) + " |")
