"""The library's estimator for arrays, and its example in docs/library.md."""

import re
from pathlib import Path

import numpy as np
import pytest

from interval_estimator_ros import ArxEstimator
from support.noisy_runs import LAG, play

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
U, Y = LAG.run(0, 600)
SETTINGS = {
    "noise": {"bound": 0.24},
    "prior": {"lower": np.full(2, -4.0), "upper": np.float32(4)},
    "average": {"time": LAG.time, "bound": LAG.bound, "spike": 0.1},
}


def test_the_example_prints_what_the_page_says_and_holds_its_plant(capsys):
    pattern = r"```python\n([^`]*ArxEstimator[^`]*)```\s*```\n([^`]*)```"
    code, output = re.search(pattern, PAGE).groups()
    names = {}
    exec(code, names)
    assert capsys.readouterr().out == output
    for name, truth in (("gain", 2.0), ("time_constant", 0.2)):
        _, lower, upper, _ = names["intervals"][name]
        assert 0.94 * truth < lower <= truth <= upper < 1.06 * truth
    code, output = re.search(pattern.replace("Arx", "Model"), PAGE).groups()
    exec(code, names)
    assert capsys.readouterr().out == output
    assert names["kv"].lower <= 0.5 <= names["kv"].upper


def test_it_gives_what_the_pipeline_gives_however_the_samples_are_split():
    whole, parts = ArxEstimator(0.01, **SETTINGS), ArxEstimator(0.01, **SETTINGS)
    parts.update(U[:300, None], Y[:300])
    parts.update([], [])
    for u, y in zip(U[300:], Y[300:], strict=True):
        parts.update(u, y)
    assert whole.update(U, Y) == parts.intervals
    for each in play(LAG.stream(), U, Y).channel.intervals():
        assert whole.intervals[each.name][1:3] == pytest.approx(each[1:3], rel=0.01)


def test_several_inputs_or_none():
    u = np.random.default_rng(0).standard_normal((100, 2))
    bounds = {"noise": {"bound": 1e-9}, "prior": {"lower": -4, "upper": 4}}
    static = ArxEstimator(1.0, 2, model={"na": 0, "nk": 0}, **bounds)
    assert static.update(u, u @ [3.0, -1.0])["gain_u2"][1:] == pytest.approx([-1.0] * 3)
    decay = ArxEstimator(0.5, 0, **bounds).update([], np.exp(-np.arange(10) / 4))
    assert decay["time_constant"][1:] == pytest.approx([2.0] * 3)


def test_contradictions_are_counted():
    estimator = ArxEstimator(0.01, **SETTINGS)
    estimator.update(U, Y)
    assert (estimator.rejected, estimator.epoch) == (0, 0)
    estimator.update(U, -Y)
    assert estimator.rejected >= estimator.epoch > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"period": 0.0}, "period must be"),
        ({"inputs": -1}, "inputs must be"),
        ({"sampling": {"period": 1.0}}, "sampling must be a dict, and one of"),
        ({"noise": 0.1}, "noise must be a dict"),
        ({"average": {"tme": 1.0}}, "the nearest is average.time"),
    ],
)
def test_a_wrong_setting_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        ArxEstimator(**{"period": 0.01, **SETTINGS, **arguments})


@pytest.mark.parametrize(
    ("u", "y", "words"),
    [
        (U[1:], Y, "u must have shape"),
        (U, Y[:, None], "y must have shape"),
        (U, "y", "y must hold"),
    ],
)
def test_a_wrong_array_is_named_and_changes_nothing(u, y, words):
    estimator = ArxEstimator(0.01, **SETTINGS)
    before = estimator.intervals
    with pytest.raises(ValueError, match=words):
        estimator.update(u, y)
    assert estimator.intervals == before
