"""docs/library.md against the library."""

import inspect
import re
from pathlib import Path

from interval_estimator_ros import IntervalEstimator, Result, Status

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_example_finds_its_plant_and_rejects_its_spike():
    names = {}
    exec(re.search(r"```python\n([^`]*IntervalEstimator[^`]*)```", PAGE)[1], names)
    result = names["result"]
    intervals = [*zip(result.lower, result.upper, strict=True), *result.ratios]
    for (lower, upper), truth in zip(intervals, (-0.8, 0.5, 2.5), strict=True):
        assert lower <= truth <= upper < lower + 0.05
    assert (result.samples, result.rejected, result.epoch) == (498, 1, 0)


def test_every_argument_field_and_status_is_listed():
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", PAGE, re.MULTILINE))
    names = {*inspect.signature(IntervalEstimator).parameters, *Result._fields, *Status.__members__}
    assert set(re.findall(r"`(\w+)`", first_cells)) == names
