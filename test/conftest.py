import importlib.util
import sys
from pathlib import Path

import pytest

# Humble's pytest 6.2 has no `pythonpath` option.
TESTS = Path(__file__).resolve().parent
sys.path[:0] = [str(TESTS.parent), str(TESTS)]

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["node/*", "release/test_node.py"]


@pytest.fixture
def rig(tmp_path):
    from support.ros import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
