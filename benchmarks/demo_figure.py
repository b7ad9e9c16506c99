"""Draws docs/images/demo.png from what the demo's motor and its estimator publish."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from interval_estimator_ros.msg import ParameterInterval
from matplotlib.figure import Figure
from sensor_msgs.msg import JointState

import checkout
from interval_estimator_ros.node.demo.examples import EXAMPLES, FAULT_LOSS, FAULT_SECONDS
from interval_estimator_ros.node.status import CHECKS_QOS
from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.ros import Rig, time_of

MOTOR = EXAMPLES["motor"]
SAMPLES = 500
PANELS = {
    "gain": ("Gain\n(rad/s per V)", 0.9, 2.9),
    "time_constant": ("Time\nconstant (s)", 0.1, 0.5),
}
BLUE, GREEN, RED = "#1f6fb4", "#2e9b57", "#d1342f"


def recorded():
    """Return the intervals, the true values, and the time at which the alarm was published."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
        truths = rig.listen(JointState, "/demo_plant/truth")
        checks = rig.listen(DiagnosticStatus, "/interval_estimator/checks", CHECKS_QOS)
        rig.program("estimator", "--config", MOTOR.config())
        rig.wait_for_diagnosis("")
        rig.program("demo_plant", "--ros-args", "-p", "example:=motor")
        rig.wait(lambda: checks and checks[-1].level == DiagnosticStatus.ERROR, "the alarm")
        alarm = time_of(intervals[-1])
        rig.wait(lambda: len(intervals) >= SAMPLES, "the end")
        assert checks[-1].level == DiagnosticStatus.ERROR
    return intervals, truths, alarm


def main():
    intervals, truths, alarm = recorded()
    start = time_of(intervals[0])
    times, true_times = ([(time_of(m) - start) / 1e9 for m in each] for each in (intervals, truths))
    alarm = (alarm - start) / 1e9
    expected = dict(ParameterFile(MOTOR.config()).settings().expect)
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    speed, *panels = figure.subplots(3, sharex=True, gridspec_kw={"height_ratios": [2, 3, 2]})
    speed.plot(times, [m.output for m in intervals], color="0.35", linewidth=0.8)
    rejected = [
        (t, m.output)
        for t, m in zip(times, intervals, strict=True)
        if m.status == m.STATUS_REJECTED
    ]
    speed.plot(*np.transpose(rejected), ".", color=RED, markersize=4, label="rejected samples")
    speed.set(ylabel="Measured\nspeed (rad/s)", xlim=(0, times[-1]))
    for index, (axes, (name, (label, *limits))) in enumerate(
        zip(panels, PANELS.items(), strict=True)
    ):
        ends = np.clip(
            [(m.derived[index].lower, m.derived[index].upper) for m in intervals], *limits
        )
        axes.axhspan(*expected[name], color=GREEN, alpha=0.16, linewidth=0, label="expected range")
        axes.fill_between(times, *ends.T, color=BLUE, alpha=0.55, linewidth=0, label="interval")
        axes.plot(true_times, [m.position[index] for m in truths], "k", linewidth=1, label="true")
        axes.set(ylabel=label, ylim=limits)
    gain = panels[0]
    handles = [each for axes in (gain, speed) for each in axes.get_legend_handles_labels()[0]]
    speed.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False
    )
    restart = next(t for t, m in zip(times, intervals, strict=True) if m.epoch)
    gain.text(restart + 0.5, 2.0, "learns anew", rotation=90, va="center")
    gain.annotate(
        f"loses {FAULT_LOSS:.0%} of its gain",
        (FAULT_SECONDS, 2.15),
        (FAULT_SECONDS, 2.62),
        ha="right",
        arrowprops={"arrowstyle": "->"},
    )
    gain.fill_between([alarm, times[-1]], 2.55, 2.85, color=RED, linewidth=0)
    gain.text(
        (alarm + times[-1]) / 2,
        2.69,
        "ALARM",
        color="white",
        weight="bold",
        ha="center",
        va="center",
    )
    panels[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    figure.savefig(checkout.ROOT / "docs" / "images" / "demo.png", dpi=100)


if __name__ == "__main__":
    main()
