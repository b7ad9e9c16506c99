"""Compares what is written today with what a release stored."""

import csv

import pytest

from interval_estimator_ros.settings.checking import checked, converted, plain
from interval_estimator_ros.settings.parameter_file import ParameterFile


def assert_keeps(now, stored):
    """Every stored key is there with its value. An end may move by 1% of its interval's width."""
    if isinstance(stored, list):
        assert len(now) == len(stored)
        for pair in zip(now, stored, strict=True):
            assert_keeps(*pair)
    elif isinstance(stored, dict) and "estimate" in stored:
        slack = 0.01 * (stored["upper"] - stored["lower"])
        assert {key: now[key] for key in stored} == pytest.approx(stored, abs=slack)
    elif isinstance(stored, dict):
        for key, value in stored.items():
            assert_keeps(now[key], value)
    else:
        assert now == pytest.approx(stored)


def assert_same_settings(path, stored_nodes):
    nodes = dict(ParameterFile(path).nodes())
    assert list(nodes) == list(stored_nodes)
    for node, stored in stored_nodes.items():
        checked(nodes[node])
        values = converted(nodes[node])
        assert {key: plain(values[key]) for key in stored} == stored


def assert_same_steps(path, stored_path):
    now, stored = (list(csv.reader(each.read_text().splitlines())) for each in (path, stored_path))
    assert now[0][: len(stored[0])] == stored[0]
    assert [row[:7] for row in now] == [row[:7] for row in stored]
    last, stored_last = ([float(cell or "nan") for cell in each[-1]] for each in (now, stored))
    assert last[: len(stored_last)] == pytest.approx(stored_last, rel=1e-3, nan_ok=True)
