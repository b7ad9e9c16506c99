"""Runs the estimator of another checkout, given first, with the messages that are installed."""

import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    installed = find_spec("interval_estimator_ros").submodule_search_locations
    root = Path(sys.argv.pop(1))
    sys.path.insert(0, str(root))
    import interval_estimator_ros

    interval_estimator_ros.__path__ += installed
    runpy.run_path(str(root / "scripts" / "estimator"), run_name="__main__")
