"""Libraries that only some of the work needs, and that rosdep may not have installed."""

import importlib
import sys

from ..settings.errors import InputError

_VERSIONS = {"rosbags": "'rosbags>=0.11,<0.12'", "pyulog": "'pyulog>=1.0'"}


def require(module: str, purpose: str) -> None:
    """Import a module, or say how to get it."""
    package = module.partition(".")[0]
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the Python package {package} ({error}). Install it with: "
            f"{sys.executable} -m pip install {_VERSIONS.get(package, package)}"
        ) from None
