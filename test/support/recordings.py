"""Other people's recordings, read from beside the checkout, and their reference intervals."""

from pathlib import Path
from typing import NamedTuple

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
# The table that a folder's name stands for. Any other folder is a bag.
_TABLES = {
    "cascaded_tanks": "dataBenchmark.csv",
    "daisy_robot_arm": "robot_arm.dat",
    "emps": "DATA_EMPS_SC.csv",
    "tclab": "data.txt",
}


def recording(name):
    """Return the path of a recording, such as "emps" or "gimbal/a.csv", or skip the test."""
    path = DATA / name / _TABLES.get(name, "")
    if not path.exists():
        pytest.skip(f"the recording {name} is not in {DATA}")
    return path


class Reference(NamedTuple):
    """Settings as in a YAML file, and the limit that HiGHS finds for them."""

    settings: dict
    limit: dict


def _reference(output, source, orders, bound, prior, **limit):
    settings = {
        "output": output,
        "inputs": [source],
        "model": dict(zip(("na", "nb", "nk", "offset"), orders, strict=True)),
        "noise": {"bound": bound},
        "prior": {"lower": -prior, "upper": prior},
    }
    return Reference(settings, limit)


# fmt: off
REFERENCES = {
    "neato_square": _reference(
        "/odom.twist.twist.angular.z", "/cmd_vel.angular.z", (1, 2, 2, False), 0.094, 4.0,
        a1=(-0.3185, -0.0127), b1=(0.2571, 0.4257), b2=(0.2438, 0.6379),
    ),
    "gazebo_follower": _reference(
        "/odom.twist.twist.linear.x", "/cmd_vel.linear.x", (1, 2, 1, False), 0.08, 4.0,
        a1=(-0.8767, -0.5579), b1=(0.0370, 0.1723), b2=(0.1161, 0.3403),
    ),
    "emps": _reference(
        "v_est", "u_in", (1, 2, 1, True), 0.0095, 4.0,
        a1=(-0.9842, -0.9728), b1=(0.0129, 0.0195), b2=(-0.0058, 0.0014), offset=(-0.0015, 0.0031),
    ),
    "daisy_robot_arm": _reference(
        "2", "1", (4, 4, 1, False), 0.014, 10.0,
        a1=(-3.589, -2.923), a2=(3.919, 5.471), a3=(-4.162, -2.620), a4=(0.781, 1.411),
    ),
}
# fmt: on
