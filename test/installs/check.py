"""The ways of installing, each outside the checkout. These download packages, so only CI runs them.

./run exec pytest test/installs/check.py
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from support.plants import PAPER_THETA, paper_example

ROOT = Path(__file__).resolve().parents[2]
PATHS = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "PATH")
LIBRARY = """
import importlib.util
from interval_estimator_ros import IntervalEstimator
assert importlib.util.find_spec("rclpy") is None
print(round(IntervalEstimator([0], [9], 0.5).update([1], 2).upper[0], 6))
"""


def run(*command, cwd, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, text=True, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment(keep):
    """Ours, with only those entries of the search paths for which `keep` holds."""
    env = {key: value for key, value in os.environ.items() if not key.startswith("_ROS_WHEELS")}
    env.pop("COLCON_PREFIX_PATH", None)
    for key in PATHS:
        env[key] = ":".join(
            each for each in env.get(key, "").split(":") if each and keep(key, each)
        )
    return env


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    run("git", "clone", "--quiet", ROOT, "clone", cwd=folder)
    run(sys.executable, "-m", "build", "--outdir", folder, "clone", cwd=folder)
    return folder


def test_pip_installs_the_library_and_both_commands_without_ros(archives, tmp_path):
    env = environment(lambda key, entry: key == "PATH" and not entry.startswith(str(ROOT)))
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    data = paper_example(0, 1000)
    rows = (f"{u},{y}\n" for u, y in zip(data.u, data.y, strict=True))
    (tmp_path / "run.csv").write_text("volts,speed\n" + "".join(rows))

    def use(program, *words):
        return run(tmp_path / "venv" / "bin" / program, *words, cwd=tmp_path, env=env)

    for source in (next(archives.glob("*.whl")), f"git+{ROOT.as_uri()}"):
        use("pip", "install", source)
        assert float(use("python", "-c", LIBRARY)) == 2.5
        use(
            "interval-estimator",
            *["tune", "run.csv", "--output", "speed", "--input", "volts", "--write", "m.yaml"],
        )
        result = json.loads(
            use("interval-estimator", *["analyze", "run.csv", "--config", "m.yaml", "--json"])
        )
        pairs = zip(result["parameters"], PAPER_THETA, strict=True)
        assert all(each["lower"] <= true <= each["upper"] for each, true in pairs)
        use("pip", "uninstall", "--yes", "interval_estimator_ros")


def test_the_source_archive_builds_with_colcon_and_runs_without_its_source(archives, tmp_path):
    env = environment(lambda _, entry: "/install" not in entry or not entry.startswith(str(ROOT)))
    # colcon's setup script fails if its Python's path has a space, as the checkout's may.
    env["COLCON_PYTHON_EXECUTABLE"] = str(Path(sys.executable).resolve())
    with tarfile.open(next(archives.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "src")
    run("colcon", "build", cwd=tmp_path, env=env)
    shutil.rmtree(tmp_path / "src")
    shutil.rmtree(tmp_path / "build")
    script = """
        source install/local_setup.bash
        python3 -c 'import interval_estimator_ros as p; print(p.__file__, p.IntervalEstimator)'
        programs=install/interval_estimator_ros/lib/interval_estimator_ros
        $programs/interval-estimator --help
        $programs/demo --example constant --duration 3
    """
    output = run("bash", "-ec", script, cwd=tmp_path, env=env)
    assert output.startswith(str(tmp_path / "install"))
    last = [line.split() for line in output.splitlines() if line.startswith("a1")][-1]
    assert -1.6 < float(last[1]) <= -1.4 <= float(last[3]) < -1.2
