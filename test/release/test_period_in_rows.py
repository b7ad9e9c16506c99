"""The first release took no time from a column such as TimeUS, so its periods counted rows."""

import math

import numpy as np
import pytest

from support.commands import analyzed, ends, write_config


def result(folder, name, step, row_seconds, rows, hold, lag, period, *options):
    """A lag of gain 2, whose input is held for `hold` rows."""
    rng, pole = np.random.default_rng(0), math.exp(-row_seconds / lag)
    u, y = np.repeat(rng.uniform(-1, 1, rows // hold), hold), np.zeros(rows)
    for k in range(1, rows):
        y[k] = pole * y[k - 1] + 2 * (1 - pole) * u[k - 1]
    columns = np.c_[5e6 + step * np.arange(rows), u, y + rng.uniform(-0.01, 0.01, rows)]
    np.savetxt(folder / "log.csv", columns, "%.10g", ",", header=f"{name},u,y", comments="")
    settings = {"model": {"na": 1}, "noise": {"bound": 0.03}, "sampling": {"period": period}}
    return analyzed(folder / "log.csv", write_config(folder / "c.yaml", **settings), *options)


@pytest.mark.parametrize("rows", [3000, 30_000])
@pytest.mark.parametrize(("name", "period"), [("TimeUS", 5), ("time_usecs", 50_000)])
def test_it_gives_that_releases_result_and_says_how_to_update(tmp_path, rows, name, period):
    found = result(tmp_path, name, 10_000, 0.01, rows, 50, 0.2, period)
    as_released = result(tmp_path, "n", 1, 0.01, rows, 50, 0.2, 5)
    assert found["parameters"] == as_released["parameters"]
    lower, upper = ends(found, "derived")["gain"]
    assert 1.9 < lower <= 2 <= upper < 2.1
    assert "Update the file: make it 0.05" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("name", "row_seconds", "hold", "lag", "period", "options"),
    [
        ("TimeUS", 0.01, 50, 0.2, 0.05, ()),
        ("TimeUS", 0.1, 500, 20.0, 5, ()),
        ("TimeUS", 0.1, 50, 20.0, 5, ()),
        ("TimeUS", 0.01, 50, 0.2, 5, ("--time-column", "TimeUS")),
        ("time (us)", 0.01, 50, 0.2, 5, ()),
    ],
)
def test_seconds_stay_seconds(tmp_path, name, row_seconds, hold, lag, period, options):
    found = result(
        tmp_path, name, row_seconds * 1e6, row_seconds, 6000, hold, lag, period, *options
    )
    steps = found["used"] + found["skipped"] + found["rejected"]
    assert steps == round(6000 * row_seconds / period)
