"""A bag of the node's messages is summed up like the run that made them."""

import csv

import pytest

pytest.importorskip("rosbags")

from interval_estimator_ros.logs.bag.message_types import OWN_DEFINITIONS
from support.bags import START, Messages
from support.commands import analyzed, refusal, write_config
from support.plants import paper_example
from support.unknown_plants import write_table

MESSAGES = Messages(definitions=OWN_DEFINITIONS)


@pytest.fixture
def run(tmp_path):
    """The result and the steps of a run with a restart."""
    example = paper_example(3, 200)
    example.y[100:] *= -1
    table = write_table(tmp_path / "t.csv", 0.5, u=example.u, y=example.y)
    result = analyzed(table, write_config(tmp_path / "c.yaml"), "--csv", tmp_path / "steps.csv")
    assert result["restarts"]
    return result, list(csv.DictReader((tmp_path / "steps.csv").read_text().splitlines()))


def entries(steps, topic="/interval_estimator/interval", names=("a1", "a2", "b1", "b2"), start=0):
    def interval(row, column):
        numbers = (float(row[f"{column}.{end}"] or "nan") for end in ("lower", "upper", "estimate"))
        return MESSAGES.make("interval_estimator_ros/Interval", column.split(".")[-1], *numbers)

    for index, row in enumerate(steps):
        time = START + (start + index) * 500_000_000
        message = MESSAGES.make(
            "interval_estimator_ros/ParameterInterval",
            MESSAGES.header(time),
            *(int(row[key]) for key in ("status", "epoch", "samples", "rejected")),
            [interval(row, f"parameters.{name}") for name in names],
            [interval(row, "derived.gain")],
            interval(row, "prediction"),
            float(row["output"]),
        )
        yield topic, time, message


def test_the_summary_is_that_of_the_run(tmp_path, run):
    expected, steps = run
    bag = MESSAGES.write(tmp_path / "bag", entries(steps))
    result = analyzed(bag, None, "--plot", tmp_path / "plot.png")
    for key in ("samples", "rejected", "epoch", "parameters", "derived", "used", "skipped"):
        assert result[key] == expected[key]
    assert [r["step"] for r in result["restarts"]] == [r["step"] for r in expected["restarts"]]
    assert "may be wrong" in result["warnings"][-1]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_node_that_was_started_again_counts_as_a_restart(tmp_path, run):
    expected, steps = run
    result = analyzed(MESSAGES.write(tmp_path / "bag", entries(steps + steps)))
    assert len(result["restarts"]) == 2 * len(expected["restarts"]) + 1
    assert (result["used"], result["rejected"]) == (2 * expected["used"], 2 * expected["rejected"])


def test_one_of_several_estimators_is_chosen_by_name(tmp_path, run):
    _, steps = run
    both = [*entries(steps[:9], "/hip/interval"), *entries(steps[:20], "/knee/interval", start=9)]
    bag = MESSAGES.write(tmp_path / "bag", both)
    assert "/hip/interval, /knee/interval" in refusal("analyze", bag, "--name", "ankle")
    every = [(each["name"], each["used"]) for each in analyzed(bag)["estimators"]]
    assert every == [("/hip/interval", 7), ("/knee/interval", 18)]
    assert analyzed(bag, None, "--name", "hip")["used"] == 7
    assert analyzed(bag, None, "--name", "/knee/interval")["used"] == 18


def test_two_models_on_one_topic_are_refused(tmp_path, run):
    _, steps = run
    both = [*entries(steps[:9]), *entries(steps[:9], names=["a1"], start=9)]
    assert "more than one model" in refusal("analyze", MESSAGES.write(tmp_path / "bag", both))


def test_a_bag_of_signals_needs_a_configuration(tmp_path):
    bag = MESSAGES.write(tmp_path / "bag", [("/y", START, MESSAGES.number(1.0))])
    assert "--config" in refusal("analyze", bag)
