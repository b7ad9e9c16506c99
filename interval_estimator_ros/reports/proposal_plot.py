"""Draws each proposal's measurement in its healthy band, and beside what its model gives."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.rounding import Array
from ..settings.models import MOTOR
from ..tuning.motion import MotionProposal
from ..tuning.motion.weighted_fit import errors as row_errors
from ..tuning.proposal import Proposal
from .drawing import GREY, LINE, draw_output, legend, literal, measured, rows_with_gaps
from .healthy_bands import of_rows, of_samples
from .trace import has_healthy_rows

_WIDTH_INCHES, _PANEL_INCHES = 11, 1.2
# Friction is not known at rest, so the model is not drawn where this share of a row is.
_AT_REST = 0.05
# Of the healthy band, and then of the output, its error and the first input.
_BAND_HEIGHT, _HEIGHTS = 2.0, [2.0, 1, 1]


def draw(proposals: Sequence[Proposal | MotionProposal]) -> Any:
    """Return the figure. Every proposal must have an input."""
    from matplotlib.figure import Figure

    drawn = [_of_arx(e) if isinstance(e, Proposal) else _of_motion(e) for e in proposals]
    heights = [h for e in drawn for h in [_BAND_HEIGHT] * (e.healthy is not None) + _HEIGHTS]
    figure = Figure(figsize=(_WIDTH_INCHES, _PANEL_INCHES * sum(heights)))
    panels = iter(figure.subplots(len(heights), gridspec_kw={"height_ratios": heights}))
    for proposal, curves in zip(proposals, drawn, strict=True):
        if curves.healthy is not None:
            _draw_healthy(next(panels), curves.healthy, curves.step, measured(proposal.settings))
        _draw(curves, *(next(panels) for _ in _HEIGHTS))
    for panel in figure.axes:
        panel.grid(alpha=0.3)
        panel.tick_params(labelsize=8)
    figure.tight_layout()
    return figure


class _Curves(NamedTuple):
    """Each has a title. `step` is the seconds between two values, or 0 if that is not known."""

    measured: Array
    errors: Array
    third: Array
    titles: tuple[str, str, str]
    label: str
    step: float
    healthy: "Array | None" = None
    """If there is an alarm: what it tests, and both ends of its band."""


def _share(fits: Sequence[Any]) -> str:
    return f"explains {math.floor(100 * min(each.explained for each in fits))}%"


def _of_arx(proposal: Proposal) -> _Curves:
    fits, settings = proposal.fits, proposal.settings
    u, y, errors = np.hstack([[e.samples.u[0], e.samples.y, e.errors] for e in fits])
    titles = settings.output, "measured minus simulated", settings.inputs[0]
    label = f"simulated: {_share(fits)}"
    step = fits[0].samples.period * proposal.validation.runs[0].timed
    watched = has_healthy_rows(settings)
    healthy = np.hstack([of_samples(settings, e.samples) for e in fits]) if watched else None
    return _Curves(y, errors, u, titles, label, step, healthy)


def _of_motion(proposal: MotionProposal) -> _Curves:
    settings, parts = proposal.settings, []
    is_motor = settings.model_type == MOTOR
    bounds = settings.average_bound, *settings.average_longer
    for fit in proposal.fits:
        level = fit.levels[place := min(1, len(fit.levels) - 1)]
        values, hop = level.rows.values, int(np.diff(level.starts).min())
        part = np.full((6, level.starts[-1] // hop + 1), np.nan)
        part[:, level.starts // hop] = (
            values[:, -1],
            row_errors(level, fit.theta),
            values[:, int(is_motor)],
            *of_rows(settings, fit.equation, level.rows, bounds[place]),
        )
        part[1, level.starts[level.rows.at_rest > _AT_REST] // hop] = np.nan
        parts.append(part)
    titles = measured(settings), "measured minus modelled", settings.output
    label = f"modelled: {_share(proposal.fits)}"
    left, errors, output, *healthy = np.hstack(parts)
    step = hop * settings.average_time / proposal.fits[0].levels[0].window.length
    return _Curves(left, errors, output, titles, label, step, np.array(healthy))


def _draw_healthy(panel: Any, healthy: Array, step: float, title: str) -> None:
    x = np.arange(healthy.shape[1]) * (step or 1)
    rows = rows_with_gaps(x, healthy[0])
    draw_output(panel, x[rows], healthy[[0, 0]][:, rows], healthy[1:, rows], "healthy band")
    panel.set_title(literal(title), loc="left", fontsize=10)
    panel.set_xlim(0, x[-1])
    legend(panel)


def _draw(curves: _Curves, output: Any, error: Any, driven: Any) -> None:
    y, errors, u, titles, label, timed, _ = curves
    x = np.arange(len(y)) * (timed or 1)
    output.plot(x, y, color=GREY, linewidth=0.8, label="measured")
    output.plot(x, y - errors, color=LINE, linewidth=1.0, label=label)
    legend(output)
    error.plot(x, errors, color=GREY, linewidth=0.6)
    driven.step(x, u, where="post", color=LINE, linewidth=0.8)
    for panel, title in zip((output, error, driven), titles, strict=True):
        panel.set_title(literal(title), loc="left", fontsize=10)
        panel.set_xlim(0, x[-1])
    driven.set_xlabel("seconds, without long gaps" if timed else "sample")
