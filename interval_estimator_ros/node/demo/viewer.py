"""The demo: starts a plant and an estimator, and draws the intervals in a terminal or a window."""

import argparse
import math
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...msg import Interval, ParameterInterval
from ...pipeline.checks import OUTSIDE
from ...pipeline.health import FAULT
from ...settings.errors import InputError
from ..panel.windows import check_desktop, show_window
from ..process import Finished, run
from ..status import CHECKS_QOS
from .examples import EXAMPLES
from .plot_feed import INTERVAL_TOPIC
from .programs import running
from .whole_way import whole_way

_WHOLE_WAY = "whole-way"
_DURATION = 25.0  # seconds: the motor's fault comes halfway
# Each side of a bar has this many marks. It is empty at the first distance, and full at the second.
_MARKS, _NEAR, _FAR = 12, 1e-3, 10.0
# Enough for the processes to start on a slow, busy machine.
_START_SECONDS = 60.0
# Domains that robots seldom use, below the ports that Linux hands out to other programs.
_DOMAINS = range(91, 101)


class Viewer(Node):
    """Draws the latest intervals around the true values, and the checks' verdicts."""

    def __init__(self, duration: float, processes: list[subprocess.Popen[bytes]]) -> None:
        super().__init__("demo_viewer")
        self._duration, self._processes = duration, processes
        self._end = time.monotonic() + _START_SECONDS
        self._latest: dict[type, Any] = {}
        self._drawn = 0
        self.create_subscription(ParameterInterval, INTERVAL_TOPIC, self._keep, 1)
        self.create_subscription(JointState, "demo_plant/truth", self._keep, 1)
        self.create_subscription(
            DiagnosticStatus, "interval_estimator/checks", self._keep, CHECKS_QOS
        )
        self.create_timer(0.1 if sys.stdout.isatty() else 1.0, self._on_timer)

    def _keep(self, message: Any) -> None:
        self._latest[type(message)] = message

    def _on_timer(self) -> None:
        _check_running(self._processes)
        if self._latest.keys() == {ParameterInterval, JointState, DiagnosticStatus}:
            if not self._drawn:
                self._end = time.monotonic() + self._duration
            self._draw(self._lines())
        if time.monotonic() > self._end:
            if not self._drawn:
                raise InputError("no intervals came; DDS needs UDP on the loopback interface")
            raise Finished

    def _lines(self) -> list[str]:
        message, truth = self._latest[ParameterInterval], self._latest[JointState]
        intervals = {each.name: each for each in (*message.parameters, *message.derived)}
        verdicts = {each.key: each.value for each in self._latest[DiagnosticStatus].values}
        lines = [
            f"{message.samples} samples used, {message.rejected} rejected, "
            f"{message.epoch} restart{'s' * (message.epoch != 1)}",
            f"{'':13}{'lower':>9}{'true':>9}{'upper':>9}  {'distance, log scale':^{2 * _MARKS + 3}}"
            + "  check" * bool(verdicts),
            *(
                f"{_row(intervals[name], true)}  {verdicts.get(name, '')}"
                for name, true in zip(truth.name, truth.position, strict=True)
            ),
        ]
        if verdicts:
            out = ", ".join(name for name, verdict in verdicts.items() if verdict == OUTSIDE)
            reason = self._latest[DiagnosticStatus].message.rpartition("sample: ")[2].rstrip(".")
            cause = f"{out} has left the expected range" if out else reason
            lines.append(f"ALARM: {cause}." if verdicts.get("health") == FAULT else "No alarm.")
        return [line.rstrip() for line in (*lines, "")]

    def _draw(self, lines: list[str]) -> None:
        if sys.stdout.isatty():
            width = shutil.get_terminal_size().columns - 1  # a line that wraps would be left behind
            lines = [line[:width] + "\x1b[K" for line in lines]
            lines[0] = "\x1b[F" * self._drawn + lines[0]
        print("\n".join(lines), flush=True)
        self._drawn = len(lines)


def _row(interval: Interval, true: float) -> str:
    def side(distance: float) -> str:
        share = math.log(min(max(distance, _NEAR), _FAR) / _NEAR) / math.log(_FAR / _NEAR)
        return "=" * round(_MARKS * share)

    lower, upper = interval.lower, interval.upper
    bar = f"{'[' + side(true - lower):>{_MARKS + 1}}|{side(upper - true) + ']':{_MARKS + 1}}"
    if not lower <= true <= upper:
        bar = "the true value has left".center(len(bar))
    figures = (f"{e:9.4f}" if abs(e) < 100 else f"{e:9.2g}" for e in (lower, true, upper))
    return f"{interval.name:13}{''.join(figures)}  {bar}"


def _check_running(processes: list[subprocess.Popen[bytes]]) -> None:
    if any(process.poll() for process in processes):
        raise InputError("the demo plant or the estimator has failed")


def _in_window(duration: float, *commands: Sequence[str]) -> int:
    end = time.monotonic() + duration
    try:
        check_desktop()
        with running(*commands) as processes:
            show_window(lambda: time.monotonic() < end and not any(p.poll() for p in processes))
            _check_running(processes)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def main() -> int:
    """Run the demo on the loopback interface, in a DDS domain of its own."""
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument(
        "--duration", type=float, help="seconds (default: 25, or until the window is closed)"
    )
    parser.add_argument("--window", action="store_true", help="show the panel, which needs Qt")
    parser.add_argument(
        "--example",
        choices=[*EXAMPLES, _WHOLE_WAY],
        default="motor",
        help="a motor that develops a fault (default), an arm, one of the paper's two examples, or "
        "the whole way from excite to a check",
    )
    options = parser.parse_args()
    if options.duration is None:
        options.duration = math.inf if options.window else _DURATION
    if options.window and options.example == _WHOLE_WAY:
        parser.error(f"--example {_WHOLE_WAY} runs only in the terminal, so leave out --window")
    if not options.duration > 0.0:
        parser.error(f"--duration is {options.duration}, but must be more than 0")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(_DOMAINS[os.getpid() % len(_DOMAINS)])
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    if options.example == _WHOLE_WAY:
        signal.signal(signal.SIGINT, lambda *_: None)  # the command that is running reports it
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        try:
            return whole_way(options.duration)
        except InputError as error:
            parser.error(str(error))
    example = EXAMPLES[options.example]
    try:
        example.steps(random.Random(), 1.0)  # to name a missing library here
    except InputError as error:
        parser.error(str(error))
    print(example.story, end="\n\n", flush=True)
    plant = "demo_plant", "-p", f"example:={options.example}"
    estimator = "estimator", "--params-file", str(example.config())
    if options.window:
        return _in_window(options.duration, (*plant, "-p", "panel:=true"), estimator)
    with ExitStack() as stack:
        return run(
            lambda: [Viewer(options.duration, stack.enter_context(running(plant, estimator)))]
        )
