"""Draws the paper's four figures from the measured curves."""

import checkout  # noqa: F401

# isort: split
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from PIL import Image

from interval_estimator_ros.core.rounding import Array
from paper_experiments import (
    BATCH,
    DEFAULT,
    EXACT,
    FORGETTING_FACTORS,
    LIMIT,
    SAMPLES,
    WINDOW_LP,
    Curves,
    Results,
    drifting_truth,
    times,
    widths,
)
from support.plants import PAPER_THETA

_SHORTEST = {"color": "#d62728", "linestyle": ":", "linewidth": 1.8, "zorder": 3}
_STYLES: dict[str, dict[str, Any]] = {
    "m = 5": _SHORTEST,
    "m = 10": _SHORTEST,
    "m = 20": _SHORTEST,
    "m = 50": {"color": "#c837ab", "linestyle": "--", "zorder": 2.5},
    EXACT: {"color": "#1f5fd0"},
    BATCH: {"color": "#999999", "linestyle": (0, (3, 3)), "zorder": 2.2},
    WINDOW_LP: {"color": "#17a8b8", "linestyle": (0, (5, 1))},
    DEFAULT: {"color": "#f08c00", "linewidth": 2.0},
    LIMIT: {"color": "black", "linestyle": "--", "linewidth": 1.0, "zorder": 4},
}
_MARKERS: dict[str, dict[str, Any]] = {
    WINDOW_LP: {"linestyle": "", "marker": "s", "markersize": 8, "fillstyle": "none", "zorder": 4},
    LIMIT: {"linestyle": "", "marker": "o", "markersize": 3.5},
}


def draw(results: Results, folder: Path) -> list[Path]:
    """Write the four figures, and return their paths."""
    constant = np.full(SAMPLES, PAPER_THETA[0])
    figures = {
        "raw": _over_time(
            "Raw intervals, forgetting factor 0.99",
            {name: curve for name, curve in results.raw.items() if name != "m = 10"},
            constant,
        ),
        "monotonic": _over_time(
            "Monotonic intervals, forgetting factor 0.99",
            {k: v for k, v in results.monotonic.items() if k not in ("m = 20", "m = 50")},
            constant,
        ),
        "forgetting": _over_forgetting(results),
        "drifting": _over_time(
            "Time-varying parameters, the paper's methods at forgetting factor 0.1",
            results.drifting,
            drifting_truth(),
        ),
    }
    paths = [folder / f"paper_{name}.png" for name in figures]
    for figure, path in zip(figures.values(), paths, strict=True):
        # A palette makes the file much smaller. Pillow comes with matplotlib.
        figure.savefig(path, dpi=100)
        with Image.open(path) as image:
            small = image.convert("RGB").quantize(256, Image.FASTOCTREE)
        small.save(path, optimize=True)
    return paths


def _over_time(title: str, curves: Curves, truth: Array) -> Figure:
    figure = Figure(figsize=(10, 6), constrained_layout=True)
    ends, width = figure.subplots(2, 1, sharex=True)
    for name, curve in curves.items():
        style = _STYLES[name] | (_MARKERS[name] if curve.shape[-1] < SAMPLES else {})
        lower, upper = curve.mean(axis=0)
        ends.plot(times(curve), lower, label=name, **style)
        ends.plot(times(curve), upper, **style)
        width.plot(times(curve), upper - lower, **style)
    ends.plot(times(truth), truth, color="#2ca02c", linewidth=1.0, label="true value")
    ends.set(ylabel="ends of the interval for a1", ylim=(truth.min() - 0.9, truth.max() + 0.9))
    ends.set_title(f"{title}: mean of {len(curves[EXACT])} runs")
    ends.grid(alpha=0.3)
    _legend(ends)
    _width_axis(width)
    # The first few samples leave the prior's width, which would flatten the rest.
    settled = [widths(curve).mean(axis=0)[times(curve) >= 10] for curve in curves.values()]
    width.set_ylim(min(map(min, settled)) / 1.2, max(map(max, settled)) * 1.5)
    width.set(xlabel="sample", xlim=(0, SAMPLES + 3))
    return figure


def _over_forgetting(results: Results) -> Figure:
    figure = Figure(figsize=(10, 4.5), constrained_layout=True)
    axes = figure.subplots()
    for name, curve in results.forgetting.items():
        mean = widths(curve).mean(axis=0)
        axes.plot(FORGETTING_FACTORS, mean, marker=".", label=name, **_STYLES[name])
    for name in (BATCH, WINDOW_LP, DEFAULT, LIMIT):
        axes.axhline(widths(results.monotonic[name])[:, -1].mean(), label=name, **_STYLES[name])
    runs = len(results.forgetting[EXACT])
    axes.set_title(f"Monotonic intervals after {SAMPLES} samples: mean of {runs} runs")
    axes.set(xlabel="forgetting factor", xticks=np.linspace(0.1, 1.0, 10))
    _width_axis(axes)
    _legend(axes)
    return figure


def _width_axis(axes: Axes) -> None:
    axes.set(yscale="log", ylabel="width of the interval for a1")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)


def _legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.0), frameon=False)
