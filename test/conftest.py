import importlib.util

import pytest

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["node/*", "release/test_node.py"]


@pytest.fixture
def rig(tmp_path):
    from support.ros import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
