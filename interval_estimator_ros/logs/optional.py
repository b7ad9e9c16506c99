"""Libraries that only some of the work needs, and that rosdep may not have installed."""

import importlib
import sys
import sysconfig
from pathlib import Path

from ..settings.errors import InputError

# Those that apt does not have.
_FROM_PIP = {"rosbags": "'rosbags>=0.11,<0.12'", "pyulog": "'pyulog>=1.0'"}


def available(module: str) -> bool:
    """Whether a module can be imported."""
    try:
        importlib.import_module(module)
    except ImportError:
        return False
    return True


def require(module: str, purpose: str) -> None:
    """Import a module, or say how to get it."""
    if not available(module):
        raise missing(module.partition(".")[0], purpose)


def missing(package: str, purpose: str) -> InputError:
    """Return an error with a command that this Python will accept."""
    python, install = sys.executable, f"-m pip install {_FROM_PIP.get(package, package)}"
    advice = f"{python} {install}"
    if _is_the_systems():
        advice = f"sudo apt install python3-{package}"
        if package in _FROM_PIP:
            advice = (
                f"{python} -m venv --system-site-packages venv && venv/bin/python {install}. Then "
                "write 'venv/bin/python -m interval_estimator_ros.offline' for 'interval-estimator'"
            )
    return InputError(f"{purpose} needs the Python package {package}. Install it with: {advice}")


def _is_the_systems() -> bool:
    """Whether pip refuses to install into this Python (PEP 668)."""
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    return sys.prefix == sys.base_prefix and marker.exists()
