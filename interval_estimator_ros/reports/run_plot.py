"""Draws a run: the output in its predicted band, then each interval over time."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..core.rounding import HUGE, Array
from ..logs.optional import require
from ..model.interval import Interval
from ..pipeline.checks import INSIDE, OUTSIDE, Check
from ..runs.run import Run
from ..settings.errors import InputError, printable
from ..settings.units import SECOND
from .summary import printed
from .trace import BANDS, POSITION, REJECTED, Trace

_FORMATS = ("png", "svg", "pdf")
_BAND, _LINE, _ALARM = "#9ecae1", "#08519c", "#d62728"
_EXPECTED = "#238b45"
_PANEL_INCHES = 1.7
_MOST_PANELS = {1: 3, 2: 12, 4: math.inf}  # by the number of columns
_MARKED_RESTARTS = 200  # more would paint the panels over
_LONGEST_TITLE = 60  # characters
# A band has closed where it is at most this many times as wide as in its narrowest quarter.
_CLOSED = 4
# Heights of a panel. Ends beyond this are cut, which keeps the slope of a line that leaves it.
_FAR_OFF = 10
_LEAST_HEIGHT = 1e-12  # as a share of the values, for matplotlib to tell the limits apart


def plot_format(path: Path) -> str:
    """Return the format that the name asks for, having checked that it can be drawn."""
    require("matplotlib", "Drawing a plot")
    name = path.suffix[1:].lower()
    if name not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(_FORMATS)}")
    return name


def write_plot(run: Run, trace: Trace, output: str, file: BinaryIO, file_format: str) -> None:
    """Draw the run, whose output signal is called `output`."""
    save_figure(lambda: draw(run, trace, output), file, file_format)


def save_figure(make: Callable[[], Any], file: BinaryIO, file_format: str) -> None:
    """Make a figure and write it, whatever the user's settings and the letters in its names."""
    import matplotlib

    with matplotlib.rc_context({"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        make().savefig(file, format=file_format, dpi=120)


def draw(run: Run, trace: Trace, output: str) -> Any:
    """Return the figure."""
    from matplotlib.figure import Figure

    points = trace.points()
    x = points[:, POSITION]
    bands = points[:, BANDS:].T.reshape(-1, 3, len(x))
    intervals = [*run.parameters, *run.derived()]
    columns = next(count for count, most in _MOST_PANELS.items() if len(intervals) <= most)
    checks = {check.name: check for check in run.checks}
    rows = math.ceil(len(intervals) / columns)
    figure = Figure(figsize=(max(11, 4.5 * columns), _PANEL_INCHES * (rows + 1.8)))
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[1.6] + [1] * rows)
    top = figure.add_subplot(grid[0, :])
    _draw_output(top, x, bands[0], bands[1], points[:, REJECTED], trace.steps_per_point > 1)
    top.set_title(literal(output), loc="left", fontsize=10)
    panels = [top]
    for index, (interval, band) in enumerate(zip(intervals, bands[2:], strict=True)):
        panels.append(figure.add_subplot(grid[1 + index // columns, index % columns], sharex=top))
        judged = all(each.name != interval.name for each in intervals[index + 1 :])
        _draw_interval(panels[-1], x, band, interval, checks.get(interval.name) if judged else None)
    restarts = [each.elapsed / SECOND if run.timed else each.step for each in run.restarts]
    style: dict[str, Any] = {"color": _ALARM, "linestyle": "--", "linewidth": 0.8}
    for panel in panels:
        for index, position in enumerate(restarts[-_MARKED_RESTARTS:]):
            panel.axvline(position, label=None if index else "restart", **style)
        for index, span in enumerate(_fault_spans(run)[-_MARKED_RESTARTS:]):
            label = None if index else "fault"
            panel.axvspan(*span, color=_ALARM, alpha=0.12, linewidth=0, zorder=0, label=label)
        panel.grid(alpha=0.3)
        panel.margins(x=0)
        panel.tick_params(labelsize=8)
    for panel in panels[-columns:]:
        panel.set_xlabel("seconds from the first sample" if run.timed else "sample")
    if checks:
        top.plot([], [], color=_EXPECTED, label="expected range")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=6, frameon=False, borderaxespad=0)
    figure.tight_layout()
    return figure


def _fault_spans(run: Run) -> list[tuple[float, float]]:
    """Return where each fault begins and ends on the axis."""
    scale = 1 / SECOND if run.timed else run.total / (run.elapsed or 1)
    return [
        (scale * e.start, scale * (run.elapsed if e.end is None else e.end)) for e in run.faults
    ]


def _draw_output(
    panel: Any, x: Array, output: Array, predicted: Array, rejected: Array, merged: bool
) -> None:
    # A spike must not flatten the rest, so rejected outputs beyond the scale sit on its edge.
    kept = output[:2, np.isnan(rejected)] if np.isnan(rejected).mean() > 0.5 else output[:2]
    width = _quantile(predicted[1] - predicted[0], 0.5) or 0.0
    low, high = _padded(_quantile(kept, 0.0), _quantile(kept, 1.0), width)
    _fill(panel, x, predicted, low, high, color=_BAND, label="predicted band")
    if merged:
        _fill(panel, x, output, low, high, color=_LINE, label="output", linewidth=0.6)
    else:
        panel.plot(x, _clipped(output[2], low, high), color=_LINE, linewidth=0.8, label="output")
    if not np.isnan(rejected).all():
        marks = np.clip(rejected, low, high)
        panel.plot(x, marks, "x", color=_ALARM, label="rejected", clip_on=False)
    panel.set_ylim(low, high)


def _draw_interval(panel: Any, x: Array, band: Array, last: Interval, check: Check | None) -> None:
    # Scale to the band once it has closed. Its first steps, at the prior, run off the panel.
    width = band[1].clip(-HUGE, HUGE) - band[0].clip(-HUGE, HUGE)
    bounded = (np.abs(band[0]) < HUGE) & (np.abs(band[1]) < HUGE)
    narrow = bounded & (width <= _CLOSED * (_quantile(width[bounded], 0.25) or 0.0))
    narrow[-1] = bounded[-1]
    known = band[:2, narrow] if narrow.any() else band[:, len(x) // 2 :]
    if check:
        known = np.append(known, [check.lower, check.upper])
    low, high = _padded(_quantile(known, 0.0), _quantile(known, 1.0), 0.0)
    _fill(panel, x, band, low, high, color=_BAND)
    # In a narrow band the estimate jumps from end to end, and a line would paint the band over.
    panel.plot(x, _clipped(band[2], low, high), ".", color=_LINE, markersize=1.5)
    panel.set_ylim(low, high)
    lower, _, upper = printed(last)
    panel.set_title(f"{literal(last.name)}   [{lower}, {upper}]", loc="left", fontsize=10)
    if check:
        ends = _clipped(np.array([check.lower, check.upper]), low, high)
        panel.axhspan(*ends, color=_EXPECTED, alpha=0.1, linewidth=0, zorder=0)
        for end in ends:
            panel.axhline(end, color=_EXPECTED, linewidth=1, label="expected")
        color = {INSIDE: _EXPECTED, OUTSIDE: _ALARM}.get(check.verdict, "black")
        panel.set_title(check.verdict, loc="right", fontsize=10, color=color)


def _fill(panel: Any, x: Array, band: Array, low: float, high: float, **style: Any) -> None:
    lower, upper = _clipped(band[:2], low, high)
    panel.fill_between(x, lower, upper, **{"linewidth": 0.3, **style})


def _clipped(values: Array, low: float, high: float) -> Array:
    """Infinite ends run off the panel, instead of leaving a hole."""
    return np.clip(values, low - _FAR_OFF * (high - low), high + _FAR_OFF * (high - low))


def _quantile(values: Array, share: float) -> float | None:
    finite = values[np.abs(values) < HUGE]
    return float(np.quantile(finite, share)) if finite.size else None


def _padded(low: float | None, high: float | None, extra: float) -> tuple[float, float]:
    if low is None or high is None:
        return -1.0, 1.0
    pad = max(0.1 * (high - low) + 0.5 * extra, _LEAST_HEIGHT * max(abs(low), abs(high))) or 1.0
    return low - pad, high + pad


def literal(name: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    text = printable(name)
    return (text if len(text) <= _LONGEST_TITLE else text[:_LONGEST_TITLE] + "...").replace(
        "$", r"\$"
    )
