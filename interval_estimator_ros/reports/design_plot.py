"""Draws each machine's band as a Bode plot, beside its loop's response to a step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .design_text import Designed
from .drawing import BAND, GREY, LINE, legend, literal

_WIDTH_INCHES, _MACHINE_INCHES = 12, 5.5
_POINTS = 1500
# The axis shows this many decibels beyond the centres.
_ROOM = 15
# The step response is shown for this many times its settling time.
_SHOWN = 1.5


def draw(machines: Sequence[Designed]) -> Any:
    """Return the figure. Every machine must have a band."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH_INCHES, _MACHINE_INCHES * len(machines)))
    grid = figure.add_gridspec(2 * len(machines), 2, width_ratios=[3, 2])
    for number, designed in enumerate(machines):
        size = figure.add_subplot(grid[2 * number, 0])
        _draw_band(designed, size, figure.add_subplot(grid[2 * number + 1, 0], sharex=size))
        _draw_step(designed, figure.add_subplot(grid[2 * number : 2 * number + 2, 1]))
    for panel in figure.axes:
        panel.grid(alpha=0.3, which="both")
        panel.tick_params(labelsize=8)
    figure.tight_layout()
    return figure


def _draw_band(designed: Designed, size: Any, phase: Any) -> None:
    band = designed.band
    assert band
    frequencies = np.geomspace(band.responses[0].angles[0], math.pi, _POINTS) / band.period
    centres, radii = band.at(frequencies)
    floor = np.abs(centres).max() * np.finfo(float).eps
    for centre, radius in zip(centres, radii, strict=True):
        middle = np.abs(centre) + floor
        low, line, high = 20 * np.log10(
            [np.maximum(middle - radius, floor), middle, middle + radius]
        )
        angle = np.degrees(np.unwrap(np.angle(centre * np.sign(band.responses[0].gain))))
        angle -= 360 * (angle[0] > 90)
        # A disc that holds zero allows any phase.
        spread = np.where(
            radius < middle, np.degrees(np.arcsin((radius / middle).clip(max=1))), 180
        )
        for panel, ends, values in (
            (size, (low, high), line),
            (phase, (angle - spread, angle + spread), angle),
        ):
            panel.fill_between(frequencies, *ends, color=BAND, alpha=0.7, linewidth=0)
            panel.semilogx(frequencies, values, color=LINE, linewidth=1.2)
    decibels = 20 * np.log10(np.abs(centres[0]) + floor)
    size.set_ylim(max(decibels.min(), decibels.max() - 4 * _ROOM) - _ROOM, decibels.max() + _ROOM)
    phase.set_ylim(max(phase.get_ylim()[0], -540), 90)
    size.fill_between([], [], color=BAND, alpha=0.7, linewidth=0, label="what the data allows")
    size.plot([], [], color=LINE, linewidth=1.2, label="models that fit")
    legend(size)
    title = f"From {designed.command} to {designed.controlled}"
    size.set_title(literal(title), loc="left", fontsize=10)
    size.set(ylabel="gain, dB", xlim=frequencies[[0, -1]])
    phase.set(ylabel="phase, degrees", xlabel="rad/s")


def _draw_step(designed: Designed, panel: Any) -> None:
    design = designed.design
    title = "No gains"
    if designed.has_gains:
        gains = f"kp {design.kp:g}, ki {design.ki:g}, kd {design.kd:g}"
        title = f"A step of the setpoint: {gains} ({design.verdict})"
    if design.step:
        times, outputs = design.step
        shown = times <= _SHOWN * design.settling_time[1]
        times, outputs = np.append(0.0, times[shown]), np.insert(outputs[..., shown], 0, 0, axis=-1)
        ends = outputs.min(axis=(0, 1)), outputs.max(axis=(0, 1))
        panel.axhline(1.0, color=GREY, linewidth=0.8)
        panel.fill_between(times, *ends, color=BAND, alpha=0.7, linewidth=0)
        panel.plot(times, outputs[0].T, color=LINE)
        panel.set(xlabel="seconds", xlim=(0, None))
    elif designed.has_gains:
        panel.text(0.5, 0.5, "The loop may be unstable.", ha="center")
    panel.set_title(title, loc="left", fontsize=10)
