"""Draws docs/images/way.png: excite, tune, design and watch, on one simulated motor."""

import checkout

# isort: split
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from interval_estimator_ros.control import design, frequency_band
from support.mechanisms import Mechanism
from support.stand_ins import Slide, Trial
from support.tuning import Tuned, derived
from support.unknown_plants import write_table

MOTOR = Mechanism(2.0, 0.25, 0.01, 0.01, {})
SECONDS, WEAKER_AT, LEFT = 30, 18, 0.7
BLUE, GREY, RED = "#1f6fb4", "0.45", "#d1342f"


def watched(folder, rng, tuned):
    """Return the output of a run in which the motor weakens, and when the alarm came."""
    u = MOTOR.commands(rng, SECONDS)
    y = MOTOR.run(rng, u * np.where(np.arange(len(u)) * MOTOR.period < WEAKER_AT, 1, LEFT))["y"]
    result = tuned.result(write_table(folder / "b.csv", MOTOR.period, u=u, y=y))
    return y, result["health"]["faults"][0]["start"]


def main():
    rng = np.random.default_rng(0)
    u = Trial(Slide(1.0, MOTOR.lag)).run(rng, SECONDS).commands[: round(SECONDS / MOTOR.period)]
    y, times = MOTOR.run(rng, u)["y"], np.arange(len(u)) * MOTOR.period
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tuned = Tuned(folder, write_table(folder / "a.csv", MOTOR.period, u=u, y=y), "y", "u")
        low, high = derived(tuned.result(None, "--csv", folder / "steps.csv"))["gain"]
        steps = np.genfromtxt(folder / "steps.csv", delimiter=",", names=True)
        later, alarm = watched(folder, rng, tuned)
    band = frequency_band(u, y, MOTOR.period)
    gains = design(band)

    figure = Figure(figsize=(10, 5.4), layout="constrained")
    excite, tune, loop, watch = figure.subplots(2, 2).ravel()
    excite.plot(times, y, color=GREY, linewidth=0.7, label="speed")
    excite.plot(times, u, color=BLUE, linewidth=0.9, label="command")
    excite.set_ylim(-3.0, 2.2)
    ends = np.clip([steps["derivedgainlower"], steps["derivedgainupper"]], 1.5, 2.5)
    tune.fill_between(steps["time"], *ends, color=BLUE, alpha=0.5, linewidth=0, label="interval")
    tune.axhline(MOTOR.gain, color="black", linewidth=0.8, label="true gain")
    tune.set_ylim(1.5, 2.5)
    after, outputs = gains.step
    shown = after <= 2 * gains.settling_time[1]
    loop.axhline(1.0, color=GREY, linewidth=0.8, label="setpoint")
    loop.plot(np.r_[0, after[shown]], np.r_[0, outputs[0, 0, shown]], color=BLUE, label="speed")
    watch.plot(times, later, color=GREY, linewidth=0.7, label="speed")
    watch.axvspan(alarm, SECONDS, color=RED, alpha=0.2, linewidth=0, label="alarm")
    watch.set_ylim(-3.0, 2.2)
    titles = (
        "1. excite moves the motor, and records it",
        f"2. tune: the gain is from {low:.3f} to {high:.3f}",
        f"3. design: kp {gains.kp:.3g} and ki {gains.ki:.3g} are {gains.verdict}",
        f"4. watch: it loses {1 - LEFT:.0%} of its gain at {WEAKER_AT} s",
    )
    for panel, title in zip(figure.axes, titles, strict=True):
        panel.set_title(title, loc="left")
        panel.set_xlabel("seconds")
        panel.margins(x=0)
        panel.legend(loc="lower right", ncol=2, frameon=False)
    figure.savefig(checkout.ROOT / "docs" / "images" / "way.png", dpi=100)


if __name__ == "__main__":
    main()
