"""`colcon test` finds the tests on an installed ROS 2, which has other plugins and modules."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# The modules named are as if not installed. A folder of ours with such a name is still found.
COLLECT = """
import sys
from importlib.machinery import PathFinder

class Uninstalled:
    def find_spec(self, name, path, target=None):
        if name in sys.argv[1:]:
            ours = [each for each in sys.path if each.endswith("/test")]
            if spec := PathFinder.find_spec(name, ours):
                return spec
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Uninstalled())
import pytest
# Humble's pytest ignores `pythonpath`.
sys.exit(pytest.main(["--collect-only", "-qq", "-o", "pythonpath=", "-p", "no:cacheprovider"]))
"""


def only_from_pip():
    required = re.findall(r"^\w[\w-]*", (ROOT / "requirements/test.txt").read_text(), re.MULTILINE)
    return set(required) - set(re.findall(r">python3-(.*)<", (ROOT / "package.xml").read_text()))


@pytest.mark.parametrize("plugin", ["launch_testing", "launch_ros"])
def test_the_launch_plugins_are_kept_out(pytestconfig, plugin):
    assert pytestconfig.pluginmanager.is_blocked(plugin)


def test_the_tests_are_collected_with_only_what_rosdep_installs():
    done = subprocess.run(
        [sys.executable, "-c", COLLECT, *only_from_pip()],
        cwd=ROOT,
        env={**os.environ, "PYTEST_ADDOPTS": ""},
        text=True,
        capture_output=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    collected = re.findall(r"^test/(\S+): \d+$", done.stdout, re.MULTILINE)
    assert "core/test_properties.py" in collected
    need_more = {"control/test_design.py", "cli/test_design_command.py", "logs/bag/test_bags.py"}
    assert not need_more & set(collected)
