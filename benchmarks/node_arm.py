"""A part of node.py: seven joints at 500 Hz, in one process and in seven."""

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
TUNED_SECONDS = 60
JOINTS = [f"joint{number}" for number in range(1, 8)]
GAINS = np.linspace(0.8, 2.6, len(JOINTS))
TIME_CONSTANTS = np.linspace(0.3, 0.1, len(JOINTS))


def motion(seed, seconds):
    """Rows of positions, velocities and efforts: lags under steps, with 2% noise on the speeds."""
    rng = np.random.default_rng(seed)
    efforts = np.repeat(rng.uniform(-1, 1, (len(JOINTS), 2 * seconds)), RATE // 2, axis=1)
    poles = np.exp(-1 / RATE / TIME_CONSTANTS)
    lags = zip(GAINS, poles, efforts, strict=True)
    speeds = np.array([signal.lfilter([0, g * (1 - p)], [1, -p], u) for g, p, u in lags])
    noise = 0.02 * speeds.std(axis=1, keepdims=True) * rng.standard_normal(speeds.shape)
    return np.stack([speeds.cumsum(axis=1) / RATE, speeds + noise, efforts]).transpose(2, 0, 1)


def tuned(folder):
    """Record one bag, and return the YAML file that `tune` makes of it."""
    messages = Messages()

    def entry(k, row):
        at = START + k * SECOND // RATE
        state = messages.make("sensor_msgs/JointState", messages.header(at), JOINTS, *row.copy())
        return "/joint_states", at, state

    rows = enumerate(motion(0, TUNED_SECONDS))
    bag = messages.write(folder / "bag", (entry(k, row) for k, row in rows))
    signals = ["--output", "/joint_states.velocity[*]", "--input", "/joint_states.effort[*]"]
    command = [PROGRAMS / "interval-estimator", "tune", bag, *signals, "--write", "arm.yaml"]
    subprocess.run([sys.executable, *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder / "arm.yaml"


class Arm:
    """The file's estimators in a namespace, with one process for each of the `choices`."""

    def __init__(self, rig, listener, config, namespace, choices):
        self.rig, self.namespace, self.sent, self.cpu = rig, namespace, 0, 0.0
        topic = f"/{namespace}/joint_states"
        words = ["--config", config, "--namespace", namespace]
        remap = ["--ros-args", "-r", f"/joint_states:={topic}"]
        self.processes = [
            psutil.Process(rig.program("estimator", *words, "--name", name, *remap).pid)
            for name in choices
        ]
        self.names = [name.lstrip("/") for name in ParameterFile(config).names]
        self._publisher = rig.publisher(JointState, topic)
        rig.wait(lambda: self._publisher.get_subscription_count() == len(choices), "every process")
        self._last = {}
        # Raw, and read only between turns, so that listening takes no time from the nodes.
        self._answers = [
            listener.create_subscription(
                ParameterInterval, f"/{namespace}/{name}/interval", lambda _: None, DEPTH
            )
            for name in self.names
        ]

    def play(self, rows):
        """Publish the rows in real time, and count the processes' CPU time until they are idle."""
        before, start = self._cpu(), time.monotonic()
        for step, (position, velocity, effort) in enumerate(rows.tolist()):
            time.sleep(max(start + step / RATE - time.monotonic(), 0.0))
            state = JointState(name=JOINTS, position=position, velocity=velocity, effort=effort)
            self._publisher.publish(stamped(state, START + self.sent * SECOND // RATE))
            self.sent += 1
        while self._collect():
            time.sleep(0.05)
        self.cpu += self._cpu() - before

    def row(self):
        """Return the figures of the table."""
        statuses = [
            self.rig.wait_for_diagnosis("", f"{self.namespace}: {name}") for name in self.names
        ]
        counts = [figures(status) for status in statuses]
        last = [deserialize_message(self._last[each], ParameterInterval) for each in self._answers]
        gains = zip((message.derived[0] for message in last), GAINS, strict=True)
        return (
            f"{self.cpu / self.sent * 1e6:.0f} µs",
            f"{sum(each.memory_info().rss for each in self.processes) / 1e6:.0f} MB",
            len(JOINTS) * self.sent - sum(int(each["outputs"]) for each in counts),
            f"{min(int(each['used']) for each in counts) / self.sent:.1%}",
            sum(gain.lower <= true <= gain.upper for gain, true in gains),
            sum(status.level == status.ERROR for status in statuses),
        )

    def _collect(self):
        came = False
        for each in self._answers:
            while taken := each.handle.take_message(ParameterInterval, True):
                self._last[each], came = taken[0], True
        return came

    def _cpu(self):
        return sum(sum(each.cpu_times()[:2]) for each in self.processes)


def arm(seconds):
    """Both arrangements run throughout, and get the load by turns, two seconds at a time."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        config = tuned(rig.folder)
        listener = rclpy.create_node("listener", context=rig.node.context)  # never spun
        one = Arm(rig, listener, config, "one", [""])
        seven = Arm(rig, listener, config, "seven", one.names)
        rig.wait_until(time.monotonic() + 3.0)  # for the nodes' publishers to match
        for rows in np.array_split(motion(1, seconds), max(seconds // 2, 1)):
            one.play(rows)
            seven.play(rows)
        rig.wait_until(time.monotonic() + 3.0)  # for diagnostics that count every sample
        print(
            "| Processes | CPU for each message | Resident memory | Samples lost | Least used "
            "| Gains right | Alarms |\n|---|---|---|---|---|---|---|"
        )
        for each in (one, seven):
            print("| " + " | ".join(map(str, (len(each.processes), *each.row()))) + " |")
        print(f"\nOne process takes {one.cpu / seven.cpu:.2f} of the CPU time of seven.")
