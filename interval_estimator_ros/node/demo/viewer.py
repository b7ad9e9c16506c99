"""`./run demo`: starts the demo plant and the estimator, and shows the intervals as they close."""

import argparse
import math
import os
import subprocess
import sys
import time
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...msg import Interval, ParameterInterval
from ...settings.errors import InputError
from ..process import Finished, run

_PACKAGE = "interval_estimator_ros"
_BAR = 33
_START_SECONDS = 60.0


class Viewer(Node):
    """Draws the latest intervals around the true values."""

    def __init__(self, duration: float, processes: list[subprocess.Popen[bytes]]) -> None:
        super().__init__("demo_viewer")
        self._duration, self._processes = duration, processes
        self._end = time.monotonic() + _START_SECONDS
        self._latest: ParameterInterval | None = None
        self._truth: JointState | None = None
        self._drawn = 0
        self.create_subscription(ParameterInterval, "interval_estimator/interval", self._keep, 10)
        self.create_subscription(JointState, "demo_plant/truth", self._keep_truth, 10)
        self.create_timer(0.1 if sys.stdout.isatty() else 1.0, self._on_timer)

    def _keep(self, message: ParameterInterval) -> None:
        if self._latest is None:
            self._end = time.monotonic() + self._duration
        self._latest = message

    def _keep_truth(self, message: JointState) -> None:
        self._truth = message

    def _on_timer(self) -> None:
        if any(process.poll() for process in self._processes):
            raise InputError("the demo plant or the estimator has failed")
        if self._latest and self._truth:
            self._draw(self._latest, self._truth)
        if time.monotonic() > self._end:
            if self._latest is None:
                raise InputError("no intervals came; DDS needs UDP on the loopback interface")
            raise Finished

    def _draw(self, message: ParameterInterval, truth: JointState) -> None:
        lines = [
            f"{message.samples} samples used, {message.rejected} rejected",
            f"{'':4}{'lower':>9}{'true':>9}{'upper':>9}{'width':>9}  distance from true, log scale",
            *map(_row, message.parameters, truth.position),
            "",
        ]
        if sys.stdout.isatty():
            lines = [line + "\x1b[K" for line in lines]
            lines[0] = "\x1b[F" * self._drawn + lines[0]
        print("\n".join(lines), flush=True)
        self._drawn = len(lines)


def _row(interval: Interval, true: float) -> str:
    def side(distance: float) -> str:
        """Empty at 0.001, and full at 10."""
        return "=" * round(_BAR // 2 * min(math.log10(max(distance, 1e-3) / 1e-3) / 4, 1.0))

    lower, upper = interval.lower, interval.upper
    bar = f"{'[' + side(true - lower):>{_BAR // 2 + 1}}|{side(upper - true)}]"
    figures = "".join(f"{each:9.4f}" for each in (lower, true, upper, upper - lower))
    return f"{interval.name:4}{figures}  {bar if lower <= true <= upper else 'MISSED'}"


def main() -> int:
    """Run the demo on the loopback interface, in a DDS domain of its own."""
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--duration", type=float, default=20.0, help="seconds (default: 20)")
    duration = parser.parse_args().duration
    if not duration > 0.0:
        parser.error(f"--duration is {duration}, but must be more than 0")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(91 + os.getpid() % 10)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    programs = Path(get_package_prefix(_PACKAGE), "lib", _PACKAGE)
    config = Path(get_package_share_directory(_PACKAGE), "config", "demo.yaml")
    quiet = ("--ros-args", "--log-level", "error")
    processes = [
        subprocess.Popen([sys.executable, programs / "demo_plant", *quiet]),
        subprocess.Popen([sys.executable, programs / "estimator", *quiet, "--params-file", config]),
    ]
    try:
        return run(lambda: Viewer(duration, processes))
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.wait()
