"""A motor's load and its loss, over real DDS and in `analyze`."""

from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from support.commands import analyzed, write_config
from support.motors import MOTOR, SETTINGS, at_work
from support.ros import Plant, figures
from support.streams import flattened
from support.unknown_plants import write_table


def test_a_load_comes_and_goes_and_then_the_motor_weakens(rig):
    values = {key.replace(".", "__"): value for key, value in flattened(SETTINGS).items()}
    rig.start(**values, model__na=None, model__nb=None, noise__bound=None)
    checks = rig.listen(DiagnosticStatus, "/interval_estimator/checks")
    run = at_work(32, load=(6, 14), weak=(22, 32))
    plant = Plant(rig, SimpleNamespace(**run))

    def play(start, end):
        for first in range(start, end, 200):
            plant.play(range(first, first + 200))
            rig.wait_for_sample(first + 190)
        return rig.intervals[-1].parameters[3]

    loaded, free = play(0, 1400), play(1400, 2200)
    assert loaded.name == "load"
    assert free.lower < 0 < free.upper < loaded.lower < 0.15 < loaded.upper
    rig.wait(lambda: checks and figures(checks[-1])["health"] == "ok", "ok")
    assert DiagnosticStatus.ERROR not in [each.level for each in checks]

    play(2200, 3200)
    assert rig.wait_for_diagnosis("kv is in").level == DiagnosticStatus.ERROR
    table = write_table(rig.folder / "run.csv", MOTOR.period, **run)
    result = analyzed(table, write_config(rig.folder / "offline.yaml", **SETTINGS))
    (fault,) = result["health"]["faults"]
    assert 22 < fault["start"] < 28
    rig.wait(lambda: f"began {fault['start']:.1f} s after" in checks[-1].message, "the same start")
    assert rig.intervals[-1].epoch == result["epoch"] == 3
    for live, offline in zip(rig.intervals[-1].parameters, result["parameters"], strict=True):
        assert (live.lower, live.upper) == pytest.approx(
            (offline["lower"], offline["upper"]), abs=2e-3
        )
