"""Runs `tune` as a user would, and reads what it wrote."""

import re
from typing import NamedTuple

from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.commands import analyzed, command
from support.recordings import DATA


class Tuned:
    def __init__(self, folder, data, output="y", *inputs, options=()):
        self.data, self.file = data, folder / "tuned.yaml"
        signals = [f"--input={each}" for each in inputs]
        several = data if isinstance(data, list) else [data]
        outcome = command(
            "tune", *several, f"--output={output}", *signals, "--write", self.file, *options
        )
        assert outcome.code == 0, outcome.err
        self.said, self.warned = (" ".join(each.split()) for each in (outcome.out, outcome.err))
        self.settings = s = ParameterFile(self.file).settings()
        self.orders = (s.na, *s.nb, *s.nk, s.offset)

    @property
    def promised_loss(self):
        """The share of the gain whose loss the summary says will be found, or None."""
        found = re.search(r"the alarm finds (?:a loss of (\d+)%|only a dead)", self.said)
        return found and int(found[1] or 100) / 100

    def result(self, data=None, *options):
        """Return what `analyze` makes of the same recording, or of another."""
        return analyzed(data or self.data, self.file, *options)


def quantities(result):
    """Return the ends of the parameters and of the derived quantities."""
    return derived({"derived": result["parameters"] + result["derived"]})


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


def uncertainty(ends):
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
    reference: float
    """The gain that an output-error fit gives on the first."""
    widest: float | None
    """The most that `uncertainty` may be for the gain on the first, or None if it is not known."""
    dynamics: float | None = None
    """The same for the time constant or the natural frequency."""

    def paths(self, folder):
        """Return both recordings. If they are one table's halves, write those into the folder."""
        if self.first != self.second:
            return DATA / self.first, DATA / self.second
        header, *rows = (DATA / self.first).read_text().splitlines(keepends=True)
        halves = {"first.csv": rows[: len(rows) // 2], "second.csv": rows[len(rows) // 2 :]}
        for name, half in halves.items():
            (folder / name).write_text("".join([header, *half]))
        return tuple(folder / name for name in halves)


_STATE = "/velocity_joint_trajectory_controller/controller_state/{}/velocities[0]"
_JOINT = _STATE.format("feedback"), (_STATE.format("output"),)
_YAW_RATE = "/odom.twist.twist.angular.z", ("/cmd_vel.angular.z",)
_EMPS = "emps/DATA_EMPS_SC.csv", "emps/DATA_EMPS_PULSES_SC.csv"
_HEATERS = "Temperature 1", ("Heater 1", "Heater 2")
# The limits are about a tenth wider than what is measured. The scara's joint follows its command
# exactly behind a limit on the rate, for which a linear fit has a gain of 0.95.
PAIRS = {
    "emps": Pair(*_EMPS, "v_est", ("u_in",), 1.37, 0.41, 0.47),
    "scara_joint": Pair("scara_joint/a.csv", "scara_joint/b.csv", *_JOINT, 1.0, 0.016),
    "tclab": Pair("tclab/a.txt", "tclab/b.txt", *_HEATERS, 0.51, 0.49, 0.37),
    "neato": Pair("neato_tour", "neato_square", *_YAW_RATE, 0.85, 0.21),
    "scara_stall": Pair("scara_stall/a.csv", "scara_stall/b.csv", "9", ("10",), 1.0, 0.016),
    "gimbal": Pair("gimbal/a.csv", "gimbal/b.csv", "3", ("2", "sin(4)", "cos(4)"), 3.8, 0.36),
    "flywheel": Pair("flywheel/data.csv", "flywheel/data.csv", "3", ("2",), 110, 0.052, 0.17),
    "heater, slow": Pair(
        "heater/slow_sine.csv", "heater/step.csv", "T1", ("Q1",), 0.71, 0.087, 0.046
    ),
    "heater, fast": Pair("heater/fast_sine.csv", "heater/step.csv", "T1", ("Q1",), 0.71, None),
    "armpi_servo": Pair(
        "armpi_servo/a.csv", "armpi_servo/b.csv", "position", ("target",), 0.98, 0.09
    ),
}


def dynamics(result):
    """Return the ends of the time constant, or else of the natural frequency."""
    found = derived(result)
    return found.get("time_constant") or found.get("natural_frequency") or (0.0, float("inf"))
