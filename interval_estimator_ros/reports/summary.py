"""Finished runs, as text for people and as JSON for programs."""

import decimal
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from ..model.interval import Interval, as_shown, spelled
from ..pipeline.checks import OUTSIDE, Check
from ..pipeline.health import FAULT, UNKNOWN
from ..runs.run import Run
from ..settings.definitions import Settings
from ..settings.units import SECOND
from .quantities import Quantity, not_known, quantities

_LISTED_RESTARTS = 50
# Any run loses a few samples, at its start and around gaps. That is not worth a word.
_NEARLY_ALL = 0.95
# Significant digits: those that show a width, the fewest shown, and all that a float has.
_WIDTH_DIGITS, _LEAST_DIGITS, _ALL_DIGITS = 3, 4, 17
_COLUMN_GAP = "   "
_ENDS, _CHECK = ("lower", "estimate", "upper"), ("expected", "verdict")
_UNSHOWN = "No fault was found, but the data does not rule one out."


def as_json(run: Run, analysis: dict[str, Any] | None) -> str:
    """Return one object. Users store these: add keys if need be, but never change one."""
    return _json(_document(run) | ({} if analysis is None else {"analysis": analysis}))


def all_as_json(runs: Mapping[str, Run]) -> str:
    """Return one object that lists each estimator's."""
    return _json({"estimators": [{"name": name} | _document(run) for name, run in runs.items()]})


def _json(document: dict[str, Any]) -> str:
    return json.dumps(_finite(document), indent=2, allow_nan=False)


def _document(run: Run) -> dict[str, Any]:
    result = run.last.result
    return {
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
        "checks": [
            {"name": each.name, "lower": each.lower, "upper": each.upper, "verdict": each.verdict}
            for each in run.checks
        ],
        "health": {
            "state": run.health,
            "faults": [
                {"start": _seconds(run, e.start), "end": _seconds(run, e.end), "reason": e.reason}
                for e in run.faults
            ],
        }
        if run.health
        else None,
        "judged": run.judged,
    }


def as_text(run: Run, settings: Settings | None = None) -> list[str]:
    """Return the lines of the summary, without the warnings. The health comes first."""
    found, health = quantities(run, settings), health_lines(run, "Health")
    rows = [_row(each) for each in found if each.is_known]
    lines = [
        *health,
        *[""] * bool(health),
        *_aligned([("", *_ENDS, *_CHECK * bool(run.checks)), *rows], names=1) * bool(rows),
        *not_known(with_limits(each.interval) for each in found if not each.is_known),
        "",
        *_verdicts([(check, "") for check in run.checks]),
        f"Samples: {_counts(run)} ({run.source})",
        f"Restarts: {len(run.restarts) or 'none'}",
    ]
    for each in run.restarts[:_LISTED_RESTARTS]:
        when = f", {_seconds(run, each.elapsed):.3f} s in" if run.timed else ""
        lines.append(f"  at sample {each.step}{when}{each.reason and ': '}{each.reason}")
    if len(run.restarts) > _LISTED_RESTARTS:
        lines.append(f"  and {len(run.restarts) - _LISTED_RESTARTS} more, which --json lists")
    if run.restarts:
        samples = run.last.result.samples
        lines.append(f"The intervals rest on the {samples} samples since the last restart.")
    return lines


def all_as_text(runs: Mapping[str, Run], estimators: Mapping[str, Settings]) -> list[str]:
    """Return each one's health, one table of their physical quantities, and their samples."""
    checks = [(check, f"{name}: ") for name, run in runs.items() for check in run.checks]
    rows, unknown = [("estimator", "", *_ENDS, *_CHECK * bool(checks))], {}
    for name, run in runs.items():
        found = quantities(run, estimators.get(name))
        found = [each for each in found if not each.is_coefficient] or found
        cells = [_row(each) for each in found if each.is_known]
        rows += [("" if index else name, *row) for index, row in enumerate(cells)]
        if lacking := ", ".join(each.interval.name for each in found if not each.is_known):
            unknown[name] = lacking
    groups = (
        f"{lacking} of {', '.join(n for n in unknown if unknown[n] == lacking)}"
        for lacking in dict.fromkeys(unknown.values())
    )
    states = [line for name, run in runs.items() for line in health_lines(run, f"Health of {name}")]
    return [
        *states,
        *[""] * bool(states),
        *_aligned(rows, names=2),
        *not_known(groups, "; "),
        "",
        *_verdicts(checks),
        *(f"{n}: {_counts(e)}; restarts: {len(e.restarts) or 'none'}" for n, e in runs.items()),
    ]


def printed(interval: Interval) -> tuple[str, str, str]:
    """Return the lower end, the estimate and the upper end, rounded so that they still hold.

    All three stop at one decimal place. There is no estimate if an end is open.
    """
    lower, upper, estimate = map(as_shown, interval[1:])
    digits = _digits(lower, upper)
    largest = max((abs(e) for e in (lower, upper) if math.isfinite(e)), default=0.0)
    size = decimal.Decimal(largest).adjusted()
    place = decimal.Decimal(1).scaleb(size + 1 - digits)

    def cut(value: float, rounding: str) -> str:
        if not math.isfinite(value):
            return str(value)
        return spelled(decimal.Decimal(value).quantize(place, rounding), size)

    return (
        cut(lower, decimal.ROUND_FLOOR),
        cut(estimate, decimal.ROUND_HALF_EVEN) if math.isfinite(upper - lower) else "-",
        cut(upper, decimal.ROUND_CEILING),
    )


def with_limits(interval: Interval) -> str:
    """Return the name of a quantity that is not known, and the little that its interval says."""
    lower, _, upper = printed(interval)
    if upper == "inf":
        return interval.name + f" (at least {lower})" * (lower not in ("0", "-inf"))
    return f"{interval.name} ({'at most' if lower == '-inf' else f'{lower} to'} {upper})"


def _row(quantity: Quantity) -> tuple[str, ...]:
    interval, check = quantity.interval, quantity.check
    if not check:
        return (interval.name, *printed(interval))
    earlier = check.verdict == OUTSIDE and not check._replace(interval=interval[1:3]).is_apart
    expected = f"{check.lower:.15g} to {check.upper:.15g}"
    return (interval.name, *printed(interval), expected, "was " * earlier + check.verdict)


def _aligned(rows: Sequence[Sequence[str]], names: int) -> list[str]:
    """The numbers, which follow `names` columns, are set to the right."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    numbers = range(names, names + len(_ENDS))
    return [
        _COLUMN_GAP.join(
            cell.rjust(widths[i]) if i in numbers else cell.ljust(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def _counts(run: Run) -> str:
    length = f" over {run.elapsed / SECOND:.6g} s" if run.timed else ""
    return f"{run.used} used, {run.skipped} skipped, {run.last.result.rejected} rejected{length}"


def _verdicts(checks: Sequence[tuple[Check, str]]) -> list[str]:
    """Each check comes with the words to put before it. Those that are apart get a sentence."""
    counts = Counter(check.verdict for check, _ in checks)
    lines = [f"Checks: {', '.join(f'{n} {verdict}' for verdict, n in sorted(counts.items()))}"]
    lines += [f"  {owner}{check}" for check, owner in checks if check.is_apart]
    return lines if checks else []


def health_lines(run: Run, label: str) -> list[str]:
    """Return its state and then a line for each fault, or nothing if nothing was expected."""
    if not run.health:
        return []
    count = len(run.faults)
    earlier = f", after {count} fault{'s' * (count > 1)}" * (count > 0 and run.health != FAULT)
    lines = [f"{label}: {run.health}{earlier}"]
    if run.judged is not None and run.judged < _NEARLY_ALL:
        lines[0] += f" ({math.floor(100 * run.judged)}% of the samples were judged)"
    if run.health == UNKNOWN and not run.faults:
        lines.append(f"  {_UNSHOWN}")
    for each in run.faults[:_LISTED_RESTARTS]:
        start, end = _seconds(run, each.start), _seconds(run, each.end)
        until = "on" if end is None else f"to {end:.2f} s"
        when = "" if start is None else f"from {start:.2f} s {until}: "
        lines.append(f"  {when}{each.reason}")
    if len(run.faults) > _LISTED_RESTARTS:
        lines.append(f"  and {len(run.faults) - _LISTED_RESTARTS} more, which --json lists")
    return lines


def _seconds(run: Run, elapsed: int | None) -> float | None:
    """Return a time from the recording's start, if it is known."""
    return (run.start + elapsed) / SECOND if run.timed and elapsed is not None else None


def _digits(lower: float, upper: float) -> int:
    width = upper - lower
    if not 0.0 < width < math.inf:
        return _LEAST_DIGITS if width else _ALL_DIGITS
    needed = math.ceil(math.log10(max(-lower, upper) / width)) + _WIDTH_DIGITS
    return min(max(needed, _LEAST_DIGITS), _ALL_DIGITS)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
