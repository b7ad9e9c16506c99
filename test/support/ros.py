"""A test's end of real DDS traffic with nodes that run as processes of their own."""

import contextlib
import gc
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from interval_estimator_ros.msg import ParameterInterval
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState

from interval_estimator_ros.settings.units import SECOND

from .plants import PAPER_THETA
from .streams import PERIOD, START, settings

PROGRAMS = Path(get_package_prefix("interval_estimator_ros"), "lib", "interval_estimator_ros")
STAMPED = {"output": "y.position[joint]", "inputs": ["u.effort[joint]"]}
DEPTH = 5000
_PATIENCE = 60.0


def claim_domain():
    """Set up loopback DDS in a domain that no other test uses, until the result is closed."""
    for domain in range(21, 81):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0interval_estimator_ros/domain/{domain}")
        except OSError:
            claim.close()
            continue
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        return claim
    raise RuntimeError("no DDS domain is free")


def stamped(message, time):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(time, SECOND)
    return message


def time_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def ends(message):
    """The lower and the upper ends of the parameters."""
    return np.array([(each.lower, each.upper) for each in message.parameters]).T


def figures(status):
    """A diagnostic status's keys and values."""
    return {each.key: each.value for each in status.values}


class Process(subprocess.Popen):
    """Leads a process group, so that what it starts ends with it."""

    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                cwd=log.parent,
            )

    @property
    def output(self):
        return self._log.read_text()

    def end(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()


class Rig:
    """Starts processes, publishes to them, and keeps what they publish."""

    def __init__(self, folder):
        # Collecting a whole test run's objects takes so long that a stand-in would seem silent.
        gc.freeze()
        self.folder = folder
        self._claim = claim_domain()
        os.environ["ROS_LOG_DIR"] = str(folder / "log")
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("rig", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes = []
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.intervals = []

    def close(self):
        for process in self._processes:
            if process.poll() is None:  # a clean end frees DDS's shared memory
                process.send_signal(signal.SIGCONT)
                process.send_signal(signal.SIGINT)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(15)
            process.end()
        # A test may have given the node to another executor, which takes it from this one.
        nodes = {self.node, *self._executor.get_nodes()}
        self._executor.shutdown()
        for node in nodes:
            node.destroy_node()
        self._context.shutdown()
        self._claim.close()
        gc.unfreeze()

    def other_node(self, name):
        self._executor.add_node(node := rclpy.create_node(name, context=self._context))
        return node

    def run(self, *command):
        self._processes.append(Process(command, self.folder / f"{len(self._processes)}.log"))
        return self._processes[-1]

    def config(self, values, **sections):
        """Write a YAML file. ROS reads a bare y as true, so that is quoted."""
        path = self.folder / f"config{len(self._processes)}.yaml"
        nodes = {name: {"ros__parameters": v} for name, v in {"/**": values, **sections}.items()}
        text = yaml.safe_dump(nodes, default_flow_style=False, sort_keys=False)
        path.write_text(text.replace(": y\n", ': "y"\n'))
        return path

    def program(self, name, *arguments):
        return self.run(sys.executable, PROGRAMS / name, *arguments)

    def spawn(self, values, *arguments):
        config = self.config(values)
        return self.program("estimator", "--ros-args", "--params-file", config, *arguments)

    def start(self, *arguments, node="/interval_estimator", **changes):
        """Start an estimator for the paper's example, and wait until it can be heard."""
        self.intervals = self.listen(ParameterInterval, f"{node}/interval")
        values = settings(**{**STAMPED, **changes})
        process = self.spawn(values, *arguments)
        self.wait(lambda: self.diagnostics, "the node to start")
        return process

    def listen(self, kind, topic, qos=DEPTH):
        """Return a list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, **qos):
        """Return a publisher, once someone has subscribed."""
        publisher = self.node.create_publisher(kind, topic, QoSProfile(**{"depth": DEPTH, **qos}))
        self.wait(publisher.get_subscription_count, f"a subscriber of {topic}")
        return publisher

    def wait(self, condition, what):
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                logs = "\n".join(process.output for process in self._processes)
                pytest.fail(f"gave up waiting for {what}\n{logs}")
            self._executor.spin_once(timeout_sec=0.02)

    def wait_until(self, instant):
        """Pace real-time traffic: go on receiving until this time.monotonic()."""
        while (left := instant - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def wait_for_sample(self, k):
        """Wait for the message of sample k, and return it."""
        self.wait(
            lambda: self.intervals and time_of(self.intervals[-1]) == START + k * PERIOD,
            f"sample {k}",
        )
        return self.intervals[-1]

    def wait_for_diagnosis(self, words, name=""):
        """Wait for a new status with these words, from a node so named, and return it."""
        self.diagnostics.clear()

        def found():
            statuses = (message.status[0] for message in self.diagnostics)
            return next((s for s in statuses if words in s.message and name in s.name), None)

        self.wait(found, words)
        return found()

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready, name)
        futures, due = [], 0.0

        def answered():
            # DDS drops the answer if the server has not yet discovered the client, so ask again.
            nonlocal due
            if time.monotonic() > due:
                futures.append(client.call_async(kind.Request(**fields)))
                due = time.monotonic() + _PATIENCE / 4
            return next((each for each in futures if each.done()), None)

        self.wait(answered, f"an answer from {name}")
        return answered().result()

    def set(self, key, value, node="/interval_estimator"):
        parameters = [Parameter(key, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def assert_sound(self, least_used, epoch=0, theta=PAPER_THETA):
        """Every interval holds theta, nothing was flagged, and enough samples were used."""
        for message in self.intervals:
            lower, upper = ends(message)
            assert np.all((lower <= theta) & (theta <= upper))
        assert (self.intervals[-1].rejected, self.intervals[-1].epoch) == (0, epoch)
        assert sum(m.status == m.STATUS_OK for m in self.intervals) >= least_used


class Plant:
    """Publishes a simulated run as stamped joint states, as fast as it can."""

    def __init__(self, rig, run, topics=("u", "y"), **qos):
        self.run = run
        self.inputs, self.outputs = (rig.publisher(JointState, topic, **qos) for topic in topics)

    def input(self, k):
        return stamped(JointState(name=["joint"], effort=[self.run.u[k]]), START + k * PERIOD)

    def output(self, k):
        return stamped(JointState(name=["joint"], position=[self.run.y[k]]), START + k * PERIOD)

    def play(self, samples):
        for k in samples:
            self.inputs.publish(self.input(k))
            self.outputs.publish(self.output(k))
