"""Runs `tune` as a user would, and reads what it wrote."""

from typing import NamedTuple

from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.commands import analyzed, command


class Tuned:
    def __init__(self, folder, data, output="y", *inputs, options=()):
        self.data, self.file = data, folder / "tuned.yaml"
        signals = [f"--input={each}" for each in inputs]
        outcome = command(
            "tune", data, f"--output={output}", *signals, "--write", self.file, *options
        )
        assert outcome.code == 0, outcome.err
        self.said, self.warned = (" ".join(each.split()) for each in (outcome.out, outcome.err))
        self.settings = s = ParameterFile(self.file).settings()
        self.orders = (s.na, *s.nb, *s.nk, s.offset)

    def result(self, data=None):
        """Return what `analyze` makes of the same recording, or of another."""
        return analyzed(data or self.data, self.file)


def derived(result):
    """Return each derived quantity's ends. The first input's gain is also called `gain`."""
    found = {
        each["name"]: (
            -float("inf") if each["lower"] is None else each["lower"],
            float("inf") if each["upper"] is None else each["upper"],
        )
        for each in result["derived"]
    }
    return {"gain": found.get("gain_u1"), **found}


def doubt(ends):
    """Return half an interval's width, as a share of its middle."""
    lower, upper = ends
    return (
        (upper - lower) / abs(upper + lower)
        if 0 < abs(upper + lower) < float("inf")
        else float("inf")
    )


def holds(result, truth):
    """Whether every true quantity is published, and inside its interval."""
    found = derived(result)
    return all(name in found and found[name][0] <= x <= found[name][1] for name, x in truth.items())


def verdicts(result):
    return {each["verdict"] for each in result["checks"]}


class Pair(NamedTuple):
    """Two recordings of one machine, under support.recordings.DATA."""

    first: str
    second: str
    output: str
    inputs: tuple
    widest: float
    """The most that `doubt` may be for the gain on the first."""


_STATE = "/velocity_joint_trajectory_controller/controller_state/{}/velocities[0]"
_YAW_RATE = "/odom.twist.twist.angular.z", ("/cmd_vel.angular.z",)
# A fifth wider than the narrowest that other tunings gave, or 2%.
PAIRS = {
    "emps": Pair(
        "emps/DATA_EMPS_SC.csv", "emps/DATA_EMPS_PULSES_SC.csv", "v_est", ("u_in",), 0.179
    ),
    "scara_joint": Pair(
        "scara_joint/a.csv",
        "scara_joint/b.csv",
        _STATE.format("feedback"),
        (_STATE.format("output"),),
        0.065,
    ),
    "tclab": Pair("tclab/a.txt", "tclab/b.txt", "Temperature 1", ("Heater 1", "Heater 2"), 1.04),
    "neato": Pair("neato_tour", "neato_square", *_YAW_RATE, 0.257),
    "scara_stall": Pair("scara_stall/a.csv", "scara_stall/b.csv", "9", ("10",), 0.02),
    "gimbal": Pair("gimbal/a.csv", "gimbal/b.csv", "3", ("2", "sin(4)", "cos(4)"), 0.528),
}
