"""benchmarks/paper.py runs, draws its figures, and judges the claims from what it measured."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from support import limits, plants

BENCHMARKS = Path(__file__).resolve().parents[1] / "benchmarks"


@pytest.fixture
def paper(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module("paper")


@pytest.fixture
def experiments(paper):
    return importlib.import_module("paper_experiments")


def test_one_run_draws_four_figures_and_judges_every_claim(
    paper, experiments, monkeypatch, tmp_path, capsys
):
    measured = []

    def measure(seeds):
        measured.append(experiments.measure(seeds))
        return measured[0]

    monkeypatch.setattr(paper, "measure", measure)
    monkeypatch.setattr(sys, "argv", ["paper.py", "--runs", "1", "--out", str(tmp_path / "new")])
    paper.main()

    lines = capsys.readouterr().out.splitlines()
    assert sum(line.startswith(("holds: ", "DOES NOT HOLD: ")) for line in lines) == 8
    assert "holds: The intervals contain the true value" in lines
    images = [imread(path) for path in (tmp_path / "new").glob("paper_*.png")]
    assert len(images) == 4
    for image in images:
        coloured = np.ptp(image[:, :, :3], axis=2) > 0.3
        assert coloured.mean() > 0.003

    (results,) = measured
    assert results.growth["m = 5"] > 1 > results.growth["m = 20"]
    # One interval that is too wide, or in the wrong place, overturns a claim.
    for claim, curve, value in [
        (paper.containment, results.drifting["exact"], -3.0),
        (paper.larger_horizon, results.raw["exact"], 100.0),
        (paper.intersection, results.monotonic["exact"], 100.0),
        (paper.horizons_alike, results.forgetting["exact"], 100.0),
        (paper.short_horizon_under_drift, results.drifting["m = 5"], 100.0),
    ]:
        assert claim(results).holds, claim.__name__
        curve[0, 1, curve.shape[-1] // 2] = value
        assert not claim(results).holds, claim.__name__


def test_the_baselines_agree_with_their_definitions(experiments):
    run = plants.paper_example(1, 40)
    limit = limits.constant_limit(run.x[20:], run.y[20:], plants.PAPER_NOISE, *plants.PRIOR)
    assert experiments.sliding_window(run)[:, -1] == pytest.approx(limit[:, 0], abs=1e-6)
    # The batch bound is the exact method with no forgetting and no weight on the first guess.
    exact = experiments.estimate(
        run, "exact", monotonic=False, forgetting_factor=1.0, initial_covariance=1e8
    )
    assert experiments.batch_least_squares(run)[:, 10:] == pytest.approx(exact[:, 10:], abs=1e-5)


def test_no_runs_is_refused(paper, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper.py", "--runs", "0"])
    with pytest.raises(SystemExit):
        paper.main()
    assert "--runs must be at least 1" in capsys.readouterr().err
