"""A servo's last samples before a gap or the end, which no averaged row will ever weigh.

A drive that stalls is often switched off at once, so the samples that show it may be the last.
They get a row of their own. It has no derivatives, and its bound covers those instead: while the
target keeps its course, the tracking error stays about as large as it just was.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...core.rounding import Array
from .equations import Equation, Rows
from .window import Averages, Term

# An error that grows steadily doubles from the window's first half to its second. A change of the
# target's course adds twice its size at most, if it reverses while the output overshoots.
_GROWTH = 2.0


def last_row(
    equation: Equation, signals: Array, errors: Array, outputs: Sequence[float]
) -> tuple[Rows, float] | None:
    """Return the row of the best of the last `outputs`, and what to add to its bound.

    `signals` and `errors` are those of one window, without spikes. `outputs` have theirs.
    """
    (y, u), half = signals, signals.shape[1] // 2
    if not math.isfinite(sum(outputs) + u.sum() + errors.sum()):
        return None
    earlier, last = np.abs(u - y)[:half], u[-len(outputs) :] - outputs
    if np.isnan(earlier).all() or not ((last > 0.0).all() or (last < 0.0).all()):
        return None
    course = u[0] + (u[half] - u[0]) / half * np.arange(len(u))
    room = _GROWTH * (np.nanmax(earlier) + np.abs(u - course).max()) + errors.max(axis=1).sum()
    best = int(np.abs(last).argmin())
    terms, off = np.zeros((2, len(Term)))
    terms[[Term.OUTPUT, Term.COMMAND, Term.ONE]] = outputs[best], outputs[best] + last[best], 1.0
    off[Term.DIRECTION] = 1.0
    return equation.rows(Averages(terms, off, np.zeros(()))), float(room)
