"""Draws a run: the measurement in its healthy band, then each quantity that is known."""

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..core.rounding import HUGE, Array
from ..logs.optional import require
from ..model.interval import Interval
from ..pipeline.checks import OUTSIDE, Check
from ..runs.run import Run
from ..settings.definitions import Settings
from ..settings.errors import InputError, printable
from ..settings.models import ARX, NAMES
from ..settings.units import SECOND
from .drawing import (
    ALARM,
    BAND,
    CLOSED,
    LINE,
    clipped,
    draw_line,
    draw_output,
    escaped,
    fill,
    legend,
    literal,
    measured,
    padded,
    quantile,
    rows_with_gaps,
)
from .quantities import Quantity, is_known, not_known, quantities
from .summary import health_lines, printed
from .trace import BANDS, POSITION, REJECTED, Trace

_FORMATS = ("png", "svg", "pdf")
_PANEL_INCHES, _LINE_INCHES = 1.7, 0.21
_MOST_PANELS = {1: 2, 2: 12, 4: math.inf}  # by the number of columns
_MARKED_RESTARTS = 200  # more would paint the panels over
_LISTED_FAULTS = 3  # the summary has them all
_LONGEST_LINE = 130  # characters
# Its place in the band is shown up to this many half-widths from the middle.
_PLACES = 2.0


def plot_format(path: Path) -> str:
    """Return the format that the name asks for, having checked that it can be drawn."""
    require("matplotlib", "Drawing a plot")
    name = path.suffix[1:].lower()
    if name not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(_FORMATS)}")
    return name


def write_plot(
    run: Run, trace: Trace, settings: Settings | None, file: BinaryIO, file_format: str
) -> None:
    """Draw the run. Intervals that a node recorded have no settings."""
    save_figure(lambda: draw(run, trace, settings), file, file_format)


def save_figure(make: Callable[[], Any], file: BinaryIO, file_format: str) -> None:
    """Make a figure and write it, whatever the user's settings and the letters in its names."""
    import matplotlib

    with matplotlib.rc_context({"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        make().savefig(file, format=file_format, dpi=120)


def draw(run: Run, trace: Trace, settings: Settings | None) -> Any:
    """Return the figure."""
    from matplotlib.figure import Figure

    points, start = trace.points(), run.start / SECOND * run.timed
    x = start + points[:, POSITION]
    output, band, place, *bands = points[:, BANDS:].T.reshape(-1, 3, len(x))
    restarts = [start + e.elapsed / SECOND if run.timed else e.step for e in run.restarts]
    shown, unknown = _chosen(run, settings, bands, np.searchsorted(x, restarts))
    if settings:
        healthy = trace.of_rows or settings.model_type != ARX
    else:
        healthy = any(tuple(run.names) == each.parameters for each in NAMES.values())
    # A band that never moves shows the place in it by itself.
    tops = [1.6, 0.7] if healthy and quantile(band[1], 0) != quantile(band[1], 1) else [1.6]
    columns = next(count for count, most in _MOST_PANELS.items() if len(shown) <= most)
    heights = tops + [1] * math.ceil(len(shown) / columns)
    heading = _wrapped(health_lines(run, "Health")[: 1 + _LISTED_FAULTS])
    footing = _wrapped(not_known(unknown))
    inches = _PANEL_INCHES * (sum(heights) + 0.3) + _LINE_INCHES * (len(heading) + len(footing))
    figure = Figure(figsize=(max(11, 4.5 * columns), inches))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    top = figure.add_subplot(grid[0, :])
    rows = rows_with_gaps(x, output[0]) if trace.of_rows else slice(None)
    label = "healthy band" if healthy else "predicted band"
    draw_output(top, x[rows], output[:, rows], band[:, rows], label, points[rows, REJECTED])
    _mark_rejections(top, x, points[:, REJECTED])
    title = "output" if not settings else measured(settings) if healthy else settings.output
    top.set_title(literal(title), loc="left", fontsize=10)
    if len(tops) > 1:
        _draw_place(figure.add_subplot(grid[1, :], sharex=top), x[rows], place[:, rows])
    if healthy:
        _mark_beyond(top, x, output, place)
    for index, each in enumerate(shown):
        cell = grid[len(tops) + index // columns, index % columns]
        _draw_interval(figure.add_subplot(cell, sharex=top), x, bands[each.place], each)
    _mark_events(figure.axes, restarts, np.add(start, _fault_spans(run)).tolist())
    for panel in figure.axes[-min(columns, len(shown) or 1) :]:
        panel.set_xlabel("seconds from the recording's start" if run.timed else "sample")
    if any(each.check for each in shown):
        top.plot([], [], "k--", linewidth=1, label="expected range")
    legend(top)
    edge = _LINE_INCHES / inches
    figure.text(0.01, 1 - edge / 3, "\n".join(heading), va="top", fontsize=10)
    figure.text(0.01, edge / 3, "\n".join(footing), va="bottom", fontsize=10)
    figure.tight_layout(rect=(0, edge * len(footing), 1, 1 - edge * len(heading)))
    return figure


def _chosen(
    run: Run, settings: Settings | None, bands: Sequence[Array], restarts: Any
) -> tuple[list[Quantity], list[str]]:
    """Return what was known at the end of any epoch, and the names of the physical ones left.

    A coefficient is drawn only if it ends outside its healthy range, or if nothing else is known.
    """
    known: list[Quantity] = []
    coefficients: list[Quantity] = []
    unknown = []
    for each in quantities(run, settings):
        name, band = each.interval.name, bands[each.place]
        ends = (Interval(name, *band[:, max(index - 1, 0)]) for index in restarts)
        if not (each.is_known or any(is_known(end, each.prior) for end in ends)):
            unknown += [name] * (not each.is_coefficient)
            continue
        check = _healthy_range(each, settings) if each.is_coefficient and settings else None
        if check and check.verdict == OUTSIDE:
            each = each._replace(check=check)
        (coefficients if each.is_coefficient else known).append(each)
    known.sort(key=lambda each: not (each.check and each.check.verdict == OUTSIDE))
    return known or [each for each in coefficients if each.interval.has_sign], unknown


def _healthy_range(quantity: Quantity, settings: Settings) -> Check | None:
    """An ARX model's limits under `health` are not those of its parameters."""
    if settings.model_type == ARX or quantity.place >= len(settings.health_lower):
        return None
    ends = settings.health_lower[quantity.place], settings.health_upper[quantity.place]
    return Check(quantity.interval.name, *ends, quantity.interval[1:3])


def _wrapped(lines: Sequence[str]) -> list[str]:
    parts = (textwrap.wrap(e, _LONGEST_LINE, subsequent_indent="  ", max_lines=3) for e in lines)
    return [escaped(printable(each)) for part in parts for each in part]


def _fault_spans(run: Run) -> list[tuple[float, float]]:
    """Return where each fault begins and ends, from the first sample."""
    scale = 1 / SECOND if run.timed else run.total / (run.elapsed or 1)
    return [
        (scale * e.start, scale * (run.elapsed if e.end is None else e.end)) for e in run.faults
    ]


def _mark_events(panels: Sequence[Any], restarts: Sequence[float], faults: Sequence[Any]) -> None:
    style: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
    for panel in panels:
        for index, position in enumerate(restarts[-_MARKED_RESTARTS:]):
            panel.axvline(position, label=None if index else "restart", **style)
        for index, span in enumerate(faults[-_MARKED_RESTARTS:]):
            label = None if index else "fault"
            panel.axvspan(*span, color=ALARM, alpha=0.13, linewidth=0, zorder=0, label=label)
            panel.axvline(span[0], color=ALARM, linewidth=1.2, clip_on=False)
        panel.grid(alpha=0.3)
        panel.margins(x=0)
        panel.tick_params(labelsize=8)


def _mark_rejections(panel: Any, x: Array, rejected: Array) -> None:
    if not np.isnan(rejected).all():
        marks = np.clip(rejected, *panel.get_ylim())
        panel.plot(x, marks, "x", color="black", markersize=4, label="rejected", clip_on=False)


def _mark_beyond(panel: Any, x: Array, output: Array, place: Array) -> None:
    marks = np.where(place[1] > 1.0, output[1], np.where(place[0] < -1.0, output[0], np.nan))
    if not np.isnan(marks).all():
        marks = np.clip(marks, *panel.get_ylim())
        panel.plot(x, marks, ".", color=ALARM, markersize=4, label="beyond the band", clip_on=False)


def _draw_place(panel: Any, x: Array, place: Array) -> None:
    """A narrow band around a large signal would hide how near the edge the measurement is."""
    panel.axhspan(-1, 1, color=BAND, linewidth=0)
    draw_line(panel, x, np.clip(place, -_PLACES, _PLACES), -_PLACES, _PLACES)
    panel.set_ylim(*padded(-_PLACES, _PLACES))
    panel.set_yticks([-1, 1], ["low", "high"])
    panel.set_title("its place in the healthy band", loc="left", fontsize=10)


def _draw_interval(panel: Any, x: Array, band: Array, quantity: Quantity) -> None:
    # Scale to the band once it has closed. Its first steps, at the prior, run off the panel.
    width = band[1].clip(-HUGE, HUGE) - band[0].clip(-HUGE, HUGE)
    bounded = (np.abs(band[0]) < HUGE) & (np.abs(band[1]) < HUGE)
    narrow = bounded & (width <= CLOSED * (quantile(width[bounded], 0.25) or 0.0))
    last, check = quantity.interval, quantity.check
    narrow[-1] |= is_known(last, quantity.prior)
    known = band[:2, narrow] if narrow.any() else band[:, len(x) // 2 :]
    if check:
        known = np.append(known, [check.lower, check.upper])
    low, high = padded(quantile(known, 0.0), quantile(known, 1.0))
    fill(panel, x, band, low, high, color=BAND, alpha=0.8)
    # In a narrow band the estimate jumps from end to end, and a line would paint the band over.
    # In one that is wider than the panel it means nothing.
    estimates = np.where(width <= high - low, clipped(band[2], low, high), np.nan)
    panel.plot(x, estimates, ".", color=LINE, markersize=1.5)
    panel.set_ylim(low, high)
    lower, estimate, upper = printed(last)
    value = f"{estimate} ({lower} to {upper})"
    value = value if is_known(last, quantity.prior) else f"{lower} to {upper}"
    panel.set_title(f"{literal(last.name)}   {value}", loc="left", fontsize=10)
    if check:
        for end in clipped(np.array([check.lower, check.upper]), low, high):
            panel.axhline(end, color="black", linestyle="--", linewidth=1, label="expected")
        style = {"color": ALARM, "fontweight": "bold"} if check.verdict == OUTSIDE else {}
        panel.set_title(check.verdict, loc="right", fontsize=10, **style)
