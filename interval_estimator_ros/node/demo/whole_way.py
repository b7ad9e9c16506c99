"""The demo of the whole way: excite, tune, design and watch, on a simulated motor."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence

from ...logs.optional import require
from .motor import SETTINGS, VOLTS
from .programs import path_of, running

_SIGNALS = ("--input", "/demo_motor/command.data", "--output", "/demo_motor/state.velocity[motor]")
_LIMITS = ("--low", f"{-VOLTS:g}", "--high", f"{VOLTS:g}", "--yes")


def whole_way(duration: float) -> int:
    """Run each command as a user would. The caller has chosen a DDS domain of the demo's own."""
    require("scipy.linalg", "This example")
    true = {name: default for name, _, default, _ in SETTINGS}
    print(
        f"A simulated motor has a gain of {true['gain']:g}, a time constant of "
        f"{true['time_constant']:g} s and {true['friction']:g} V of friction (ks).",
        flush=True,
    )
    excite = ("excite", *_SIGNALS, *_LIMITS, "--duration", f"{duration:g}", "--record")
    commands: list[Sequence[str]] = [
        (*excite, "run"),
        ("interval-estimator", "tune", "run", *_SIGNALS, "--write", "run.yaml"),
        ("interval-estimator", "design", "run", "--config", "run.yaml"),
        (*excite, "later"),
        ("interval-estimator", "analyze", "later", "--config", "run.yaml", "--check"),
    ]
    with tempfile.TemporaryDirectory() as folder, running(["demo_motor"]):
        for program, *words in commands:
            print(f"\n$ {shlex.join([program, *words])}", flush=True)
            if code := subprocess.call([sys.executable, path_of(program), *words], cwd=folder):
                return code
    return 0
