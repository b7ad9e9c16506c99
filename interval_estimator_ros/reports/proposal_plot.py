"""Draws each proposal's measured output beside its model's simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..tuning.proposal import Proposal
from .run_plot import literal

_MEASURED, _SIMULATED, _ERROR = "#9e9e9e", "#08519c", "#d62728"
_WIDTH_INCHES, _PANEL_INCHES = 11, 1.2
# Of the output, its error and the first input.
_HEIGHTS = [2.4, 1, 1]


def draw(proposals: Sequence[Proposal]) -> Any:
    """Return the figure. Every proposal must have an input."""
    from matplotlib.figure import Figure

    heights = _HEIGHTS * len(proposals)
    figure = Figure(figsize=(_WIDTH_INCHES, _PANEL_INCHES * sum(heights)))
    panels = figure.subplots(len(heights), gridspec_kw={"height_ratios": heights})
    for proposal, three in zip(proposals, panels.reshape(-1, len(_HEIGHTS)), strict=True):
        _draw(proposal, *three)
    figure.tight_layout()
    return figure


def _draw(proposal: Proposal, output: Any, error: Any, driven: Any) -> None:
    fits, settings, timed = proposal.fits, proposal.settings, proposal.validation.runs[0].timed
    u, y, errors = np.hstack([[e.samples.u[0], e.samples.y, e.errors] for e in fits])
    x = np.arange(len(y)) * (fits[0].samples.period if timed else 1)
    output.plot(x, y, color=_MEASURED, linewidth=0.8, label="measured")
    label = f"simulated: explains {min(each.explained for each in fits):.0%}"
    output.plot(x, y - errors, color=_SIMULATED, linewidth=1.0, label=label)
    output.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False, borderaxespad=0)
    error.plot(x, errors, color=_ERROR, linewidth=0.6)
    driven.step(x, u, where="post", color=_SIMULATED, linewidth=0.8)
    titles = (literal(settings.output), "measured minus simulated", literal(settings.inputs[0]))
    for panel, title in zip((output, error, driven), titles, strict=True):
        panel.set_title(title, loc="left", fontsize=10)
        panel.set_xlim(0, x[-1])
        panel.grid(alpha=0.3)
        panel.tick_params(labelsize=8)
    driven.set_xlabel("seconds, without long gaps" if timed else "sample")
