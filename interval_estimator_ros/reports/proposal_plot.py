"""Draws each proposal's measured output beside its model's, or an equation's left-hand side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.rounding import Array
from ..settings.models import MOTOR
from ..tuning.motion import MotionProposal
from ..tuning.motion.weighted_fit import errors as row_errors
from ..tuning.proposal import Proposal
from .run_plot import literal

_MEASURED, _SIMULATED, _ERROR = "#9e9e9e", "#08519c", "#d62728"
_WIDTH_INCHES, _PANEL_INCHES = 11, 1.2
# Friction is not known at rest, so the model is not drawn where this share of a row is.
_AT_REST = 0.05
# Of the output, its error and the first input.
_HEIGHTS = [2.4, 1, 1]


def draw(proposals: Sequence[Proposal | MotionProposal]) -> Any:
    """Return the figure. Every proposal must have an input."""
    from matplotlib.figure import Figure

    heights = _HEIGHTS * len(proposals)
    figure = Figure(figsize=(_WIDTH_INCHES, _PANEL_INCHES * sum(heights)))
    panels = figure.subplots(len(heights), gridspec_kw={"height_ratios": heights})
    for proposal, three in zip(proposals, panels.reshape(-1, len(_HEIGHTS)), strict=True):
        curves = _of_arx(proposal) if isinstance(proposal, Proposal) else _of_motion(proposal)
        _draw(curves, *three)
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


def _of_arx(proposal: Proposal) -> _Curves:
    fits, settings = proposal.fits, proposal.settings
    u, y, errors = np.hstack([[e.samples.u[0], e.samples.y, e.errors] for e in fits])
    titles = settings.output, "measured minus simulated", settings.inputs[0]
    label = f"simulated: explains {min(each.explained for each in fits):.0%}"
    step = fits[0].samples.period * proposal.validation.runs[0].timed
    return _Curves(y, errors, u, titles, label, step)


def _of_motion(proposal: MotionProposal) -> _Curves:
    settings, parts = proposal.settings, []
    is_motor = settings.model_type == MOTOR
    for fit in proposal.fits:
        level = fit.levels[min(1, len(fit.levels) - 1)]
        values, hop = level.rows.values, int(np.diff(level.starts).min())
        part = np.full((3, level.starts[-1] // hop + 1), np.nan)
        part[:, level.starts // hop] = (
            values[:, -1],
            row_errors(level, fit.theta),
            values[:, int(is_motor)],
        )
        part[1, level.starts[level.rows.at_rest > _AT_REST] // hop] = np.nan
        parts.append(part)
    left = settings.inputs[0] + f" - {settings.output}" * (not is_motor)
    titles = f"{left}, averaged", "measured minus modelled", settings.output
    label = f"modelled: explains {min(each.explained for each in proposal.fits):.0%}"
    measured, errors, output = np.hstack(parts)
    step = hop * settings.average_time / proposal.fits[0].levels[0].window.length
    return _Curves(measured, errors, output, titles, label, step)


def _draw(curves: _Curves, output: Any, error: Any, driven: Any) -> None:
    y, errors, u, titles, label, timed = curves
    x = np.arange(len(y)) * (timed or 1)
    output.plot(x, y, color=_MEASURED, linewidth=0.8, label="measured")
    output.plot(x, y - errors, color=_SIMULATED, linewidth=1.0, label=label)
    output.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False, borderaxespad=0)
    error.plot(x, errors, color=_ERROR, linewidth=0.6)
    driven.step(x, u, where="post", color=_SIMULATED, linewidth=0.8)
    for panel, title in zip((output, error, driven), titles, strict=True):
        panel.set_title(literal(title), loc="left", fontsize=10)
        panel.set_xlim(0, x[-1])
        panel.grid(alpha=0.3)
        panel.tick_params(labelsize=8)
    driven.set_xlabel("seconds, without long gaps" if timed else "sample")
