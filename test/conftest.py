import importlib.util
import os
import sys
from pathlib import Path

import pytest

# Humble's pytest 6.2 has no `pythonpath` option.
TESTS = Path(__file__).resolve().parent
sys.path[:0] = [str(TESTS.parent), str(TESTS)]

# The tests run side by side, and their matrices are small, so BLAS's threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["node/*", "release/test_node.py"]


@pytest.fixture
def rig(tmp_path):
    from support.ros import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
