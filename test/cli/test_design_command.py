"""`interval-estimator design`: its results, its files and its refusals."""

import numpy as np
import pytest
import yaml

# Without python-control, that name finds the folder test/control, which has no version.
pytest.importorskip("control", minversion="0.9")

from support import traps
from support.commands import command, refusal
from support.loops import PERIOD, designed, drawn_plant
from support.mechanisms import Mechanism
from support.tuning import Tuned
from support.unknown_plants import write_table

SIGNALS = ("--input=u", "--output=y")
PLANT = drawn_plant(np.random.default_rng(0), "long delay")
# What ros2_controllers 2.54.0, 4.42.1, 5.17.0 and 6.9.0 read under gains.JOINT for the clamp.
BOTH_ENDS = {"i_clamp_max", "i_clamp_min"}
DECLARED = {
    "pid_controller": {"p", "i", "d", "antiwindup", "feedforward_gain", *BOTH_ENDS},
    "joint_trajectory_controller": {"p", "i", "d", "i_clamp", "ff_velocity_scale", *BOTH_ENDS},
}


@pytest.fixture
def table(tmp_path):
    u, y = PLANT.recorded(np.random.default_rng(1), 20)
    return write_table(tmp_path / "a.csv", PERIOD, u=u, y=y)


def gains_of(result):
    return [result[each] for each in ("kp", "ki", "kd")]


def test_the_verdicts_and_their_exit_codes(table):
    code, result = designed(table, *SIGNALS)
    kp, ki, _ = gains_of(result)
    assert (code, result["verdict"], result["period"]) == (0, "safe", pytest.approx(PERIOD))
    assert result["sensitivity"]["lower"] <= max(PLANT.peaks(kp, ki, 0)) <= 1.6
    assert designed(table, *SIGNALS, "--gains", kp, ki, 0)[0] == 0
    assert designed(table, *SIGNALS, "--gains", 1.07 * kp, 1.07 * ki, 0)[0] == 4
    code, result = designed(table, *SIGNALS, "--gains", 9 * kp, 9 * ki, 0)
    assert (code, result["sensitivity"]) == (3, {"lower": None, "upper": None})


def test_the_summary_and_the_plot(table, tmp_path):
    pytest.importorskip("matplotlib")
    said = command("design", table, *SIGNALS, "--plot", tmp_path / "a.svg").out
    for label in (
        "kp:",
        "Gain margin:",
        "Delay margin:",
        "Bandwidth:",
        "Noise in u:",
        "Overshoot:",
        "Settling time:",
        "one pose and one load",
        "kv:",
        "The law",
    ):
        assert label in said
    assert (tmp_path / "a.svg").stat().st_size > 10_000


@pytest.mark.parametrize("effects", [{"weak reverse": 0.6}, {"friction": 0.1, "stop": 3.0}])
def test_a_file_from_tune_gives_gains_for_the_stronger_direction(tmp_path, effects):
    machine = Mechanism(2.0, 0.2, PERIOD, 0.005, effects | {"delay": 4.0})
    table = machine.recorded(tmp_path / "a.csv", np.random.default_rng(0), 30, first=True)
    plant = PLANT._replace(gain=2.0, below=[0.2, 1.0], delay=0.04)
    for options in (SIGNALS, ("--config", Tuned(tmp_path, table, "y", "u").file)):
        result = designed(table, *options)[1]
        assert 1.3 < max(plant.peaks(*gains_of(result))) <= 1.6
        assert result["input"] == "u"


def test_a_position_is_controlled_as_it_was_named(tmp_path):
    rng = np.random.default_rng(0)
    u, _ = PLANT.recorded(rng, 30)
    y = PLANT.responded(u, position=True) + rng.normal(0, 1e-4, len(u))
    result = designed(
        write_table(tmp_path / "a.csv", PERIOD, u=u, y=y), *SIGNALS, "--controller=pid"
    )[1]
    assert result["controlled"] == "y"
    assert 1.3 < max(PLANT.peaks(*gains_of(result), position=True)) <= 1.6


@pytest.mark.parametrize("target", DECLARED)
def test_every_joint_gets_its_gains_in_one_file(tmp_path, target):
    rng, columns = np.random.default_rng(0), {}
    for joint, factor in (("hip", 1), ("knee", -2)):
        u, y = PLANT.recorded(rng, 10)
        columns |= {f"u[{joint}]": u, f"y[{joint}]": factor * y}
    table, file = write_table(tmp_path / "a.csv", PERIOD, **columns), tmp_path / "gains.yaml"
    options = "--input=u[*]", "--output=y[*]", "--position", "--write", file, "--for", target
    code, result = designed(table, *options)
    written = yaml.safe_load(file.read_text())[target]["ros__parameters"]["gains"]
    assert (code, list(written)) == (0, ["hip", "knee"])
    for each, gains in zip(result["estimators"], written.values(), strict=True):
        assert set(gains) == DECLARED[target]
        assert [gains[key] for key in "pid"] == gains_of(each)
        assert all(isinstance(value, float | bool) for value in gains.values())
        clamp = gains["i_clamp_max"]
        assert gains.get("i_clamp", clamp) == -gains["i_clamp_min"] == clamp > 0.5
        assert gains.get("feedforward_gain", 0.0) == 0.0
    assert written["hip"]["p"] > 0 > written["knee"]["p"]


def test_a_recording_that_supports_no_design_gets_no_gains_and_no_file(tmp_path):
    rng, ramp = np.random.default_rng(0), np.linspace(0, 1, 2000)
    late = Mechanism(2.0, 0.2, PERIOD, 0.005, {"logged late": 3})
    tables = {
        "one ramp": lambda: write_table(
            tmp_path / "a.csv", PERIOD, u=ramp, y=PLANT.responded(ramp)
        ),
        "The model is poor": lambda: write_table(
            tmp_path / "a.csv", PERIOD, u=PLANT.recorded(rng, 20)[0], y=rng.normal(0, 1, 2000)
        ),
        "Record while the setpoint steps": lambda: traps.feedback(
            tmp_path, traps.trapped_machine(rng), rng
        )[0],
        "logged after": lambda: late.recorded(tmp_path / "a.csv", rng, 20),
    }
    writing = "--write", tmp_path / "g.yaml", "--for=pid_controller", "--joint=a"
    for words, table in tables.items():
        code, result = designed(table(), *SIGNALS, *writing)
        assert (code, result["verdict"], result["kp"]) == (4, "undecided", None)
        assert words in result["reason"]
    assert not (tmp_path / "g.yaml").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "give either --config"),
        (("--output=y",), "give both"),
        ((*SIGNALS, "--write=g.yaml"), "go together"),
        ((*SIGNALS, "--write=g.yaml", "--for=pid_controller"), "give --joint NAME"),
        (
            (*SIGNALS, "--write=g.yaml", "--for=joint_trajectory_controller", "--joint=a"),
            "needs --position",
        ),
        ((*SIGNALS, "--time-column=none"), "give --row-period"),
        ((*SIGNALS, "--gains", 1, 1, 0, "--bandwidth", 2), "cannot go with"),
        ((*SIGNALS, "--gains", 1, 1, 0, "--overshoot", 0), "cannot go with"),
    ],
)
def test_bad_input_gets_one_line(table, options, words, monkeypatch):
    monkeypatch.chdir(table.parent)
    assert words in refusal("design", table, *options)
    assert list(table.parent.iterdir()) == [table]
