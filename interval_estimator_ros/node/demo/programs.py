"""Starts this package's programs for the demo, and ends them."""

import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ament_index_python.packages import get_package_prefix

_PACKAGE = "interval_estimator_ros"


def path_of(program: str) -> Path:
    """Return where one is installed."""
    return Path(get_package_prefix(_PACKAGE), "lib", _PACKAGE, program)


@contextmanager
def running(*commands: Sequence[str]) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Run nodes, each a program and its ROS arguments, until the block ends."""
    processes: list[subprocess.Popen[bytes]] = []
    try:
        for program, *arguments in commands:
            words = [str(path_of(program)), "--ros-args", "--log-level", "fatal", *arguments]
            # It ignores Ctrl-C until it can end without a traceback.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                processes.append(subprocess.Popen([sys.executable, *words]))
            finally:
                signal.signal(signal.SIGINT, handler)
        yield processes
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.wait()
