"""A finished run, as text for people and as JSON for programs."""

import decimal
import json
import math
from collections.abc import Sequence
from typing import Any

from ..logs.run import Run
from ..model.interval import Interval, rounded
from ..settings.units import SECOND

_LISTED_RESTARTS = 50
_NOTHING_KNOWN = ((-math.inf, math.inf), (0.0, math.inf))


def as_json(run: Run, analysis: dict[str, Any] | None) -> str:
    """Return one object. Users store these: add keys if need be, but never change one."""
    result = run.last.result
    document = {
        "samples": result.samples,
        "rejected": result.rejected,
        "epoch": result.epoch,
        "parameters": [each._asdict() for each in run.parameters],
        "derived": [each._asdict() for each in run.derived()],
        "used": run.used,
        "skipped": run.skipped,
        "restarts": [
            {
                "step": each.step,
                "time": each.time / SECOND if run.timed else None,
                "reason": each.reason or None,
            }
            for each in run.restarts
        ],
        "warnings": run.warnings,
    }
    if analysis is not None:
        document["analysis"] = analysis
    return json.dumps(_finite(document), indent=2, allow_nan=False)


def as_text(run: Run) -> list[str]:
    """Return the lines of the summary, without the warnings."""
    result = run.last.result
    length = f" over {run.elapsed / SECOND:.6g} s" if run.timed else ""
    lines = [
        *interval_table([*run.parameters, *run.derived()]),
        "",
        f"Samples: {run.used} used, {run.skipped} skipped, {result.rejected} rejected{length} "
        f"({run.source})",
        f"Restarts: {len(run.restarts) or 'none'}",
    ]
    for each in run.restarts[:_LISTED_RESTARTS]:
        when = f", {each.elapsed / SECOND:.3f} s in" if run.timed else ""
        lines.append(f"  at sample {each.step}{when}{each.reason and ': '}{each.reason}")
    if len(run.restarts) > _LISTED_RESTARTS:
        lines.append(f"  and {len(run.restarts) - _LISTED_RESTARTS} more, which --json lists")
    if run.restarts:
        lines.append(f"The intervals rest on the {result.samples} samples since the last restart.")
    return lines


def interval_table(intervals: Sequence[Interval]) -> list[str]:
    """Return aligned lines. The ends are rounded outward, so that they still hold as printed."""
    rows = [("", "lower", "estimate", "upper")]
    for name, lower, upper, estimate in intervals:
        digits = _digits(lower, upper)
        rows.append(
            (
                name,
                rounded(lower, digits, decimal.ROUND_FLOOR),
                "-" if (lower, upper) in _NOTHING_KNOWN else rounded(estimate, digits),
                rounded(upper, digits, decimal.ROUND_CEILING),
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        row[0].ljust(widths[0]) + "".join(row[i].rjust(widths[i] + 3) for i in (1, 2, 3))
        for row in rows
    ]


def _digits(lower: float, upper: float) -> int:
    """Enough to show the width to two or three digits."""
    width = upper - lower
    if not 0.0 < width < math.inf:
        return 4 if width else 17
    return min(max(math.ceil(math.log10(max(-lower, upper) / width)) + 3, 4), 17)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
