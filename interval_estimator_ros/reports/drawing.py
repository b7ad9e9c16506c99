"""What the plots share: their colours, their titles, and a measurement in its band.

No meaning rests on telling red from green. Data is blue, and trouble is orange and has a shape.
"""

from typing import Any

import numpy as np

from ..core.rounding import HUGE, Array
from ..settings.definitions import Settings
from ..settings.errors import printable
from ..settings.models import ARM, ARX, MOTOR, SERVO

BAND, LINE, ALARM, GREY = "#9ecae1", "#08519c", "#d55e00", "#9e9e9e"
# What each model's healthy band is for, given its output and its inputs.
_MEASURED = {
    ARX: "{0}, averaged",
    MOTOR: "{1}, averaged",
    SERVO: "{1} - {0}, averaged",
    ARM: "the largest of the joints' errors, over its bound",
}
_LONGEST_TITLE = 60  # characters
# A band has closed where it is at most this many times as wide as in its narrowest quarter.
CLOSED = 4
# The measurement's panel has room for a band of up to this many times its own range.
_ROOM_FOR_BAND = 1.5
# Rows that are this many times as far apart as usual have a gap between them.
_GAP = 5
# Heights of a panel. Ends beyond this are cut, which keeps the slope of a line that leaves it.
_FAR_OFF = 10
_LEAST_HEIGHT = 1e-12  # as a share of the values, for matplotlib to tell the limits apart


def measured(settings: Settings) -> str:
    """Return what the healthy band is for."""
    signals = (f"column {e}" if e.isdigit() else e for e in (settings.output, *settings.inputs))
    return _MEASURED.get(settings.model_type, "output").format(*signals)


def legend(panel: Any) -> None:
    """Put it in one line above the panel, clear of a long title."""
    style = {"frameon": False, "borderaxespad": 0, "fontsize": 8, "columnspacing": 1.0}
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1.1), ncol=7, **style)


def rows_with_gaps(x: Array, values: Array) -> Any:
    """Return the places that have a value, and one without in each gap, which breaks the lines."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 2:
        return slice(None)
    steps = np.diff(x[rows])
    return np.union1d(rows, rows[:-1][steps > _GAP * np.median(steps)] + 1)


def draw_output(
    panel: Any, x: Array, output: Array, band: Array, label: str, rejected: "Array | None" = None
) -> None:
    """Draw the measurement in its band. The first two rows of both are their ends."""
    # A spike must not flatten the rest, so rejected outputs do not count for the scale.
    kept = output[:2]
    if rejected is not None and np.isnan(rejected).mean() > 0.5:
        kept = kept[:, np.isnan(rejected)]
    low, high = quantile(kept, 0.0), quantile(kept, 1.0)
    width = quantile(band[1] - band[0], 0.5) or 0.0
    if low is not None and high is not None:
        room = max(_ROOM_FOR_BAND * (high - low), width)
        ends = np.clip(band[:2, band[1] - band[0] <= CLOSED * width], low - room, high + room)
        low, high = np.append(ends, low).min(), np.append(ends, high).max()
    low, high = padded(low, high)
    fill(panel, x, band, low, high, color=BAND, label=label)
    draw_line(panel, x, output, low, high, label="measured")
    panel.set_ylim(low, high)


def draw_line(panel: Any, x: Array, ends: Array, low: float, high: float, **style: Any) -> None:
    """A point that covers several steps is drawn from the least to the most."""
    panel.plot(x.repeat(2), clipped(ends[:2].T.ravel(), low, high), color=LINE, lw=0.8, **style)


def fill(panel: Any, x: Array, band: Array, low: float, high: float, **style: Any) -> None:
    """Draw a band on a panel that will reach from `low` to `high`."""
    lower, upper = clipped(band[:2], low, high)
    panel.fill_between(x, lower, upper, **{"linewidth": 0.3, **style})


def clipped(values: Array, low: float, high: float) -> Array:
    """Infinite ends run off the panel, instead of leaving a hole."""
    return np.clip(values, low - _FAR_OFF * (high - low), high + _FAR_OFF * (high - low))


def quantile(values: Array, share: float) -> float | None:
    """Return that of the finite values, if there are any."""
    finite = values[np.abs(values) < HUGE]
    return float(np.quantile(finite, share)) if finite.size else None


def padded(low: float | None, high: float | None) -> tuple[float, float]:
    """Return a panel's limits for these values."""
    if low is None or high is None:
        return -1.0, 1.0
    pad = max(0.1 * (high - low), _LEAST_HEIGHT * max(abs(low), abs(high))) or 1.0
    return low - pad, high + pad


def literal(name: str) -> str:
    """Return a name as a title."""
    text = f"column {name}" if name.isdigit() else printable(name)
    return escaped(text if len(text) <= _LONGEST_TITLE else text[:_LONGEST_TITLE] + "...")


def escaped(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return text.replace("$", r"\$")
