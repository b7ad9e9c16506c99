"""Whatever the arrangement and the misfit, each command gives a result or one line of refusal."""

import json
import zlib

import numpy as np
import pytest

from support.arrangements import ARRANGEMENTS, PERIOD
from support.commands import command
from support.mechanisms import EFFECTS, Mechanism
from support.tuning import derived

GAIN, SECONDS = 2.0, 12
# Tuning has a term for each of the first, and so reads the recording again under other signals.
MENDED = ("friction", "dead zone", "weak reverse", "saturation", "one direction", "stop")
# For these it has none, and looks for a cause among the recording's other signals.
LEFT = ("slow spin-down", "force limit", "gravity")


def finished(*words, codes):
    """An exception that the command does not catch ends the test."""
    outcome = command(*words)
    assert outcome.code in codes, outcome.err
    if outcome.code == 1:
        assert outcome.err.splitlines()[-1].startswith("interval-estimator: ")
        assert outcome.err.count("interval-estimator: ") == 1
    return outcome


@pytest.mark.parametrize("misfit", [False, True], ids=["linear", "misfit"])
@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_tune_analyze_and_design(tmp_path, name, misfit):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    effects = {str(e): rng.uniform(*EFFECTS[e]) for e in map(rng.choice, (MENDED, LEFT)) if misfit}
    machine = Mechanism(GAIN, 0.1, PERIOD, 0.003, effects)
    run = machine.run(rng, machine.commands(rng, SECONDS), first=True)
    data, source, output, *options = ARRANGEMENTS[name](tmp_path, run["u"], run["y"])
    signals, file = (f"--input={source}", f"--output={output}"), tmp_path / "tuned.yaml"

    finished("tune", data, *options, *signals, "--write", file, codes={0})
    result = finished("analyze", data, *options, "--config", file, "--json", codes={0})
    way_in = ("--config", file) if rng.random() < 0.5 else signals
    finished("design", data, *options, *way_in, codes={0, 1, 3, 4})

    result = json.loads(result.out)
    assert result["used"] > len(run["y"]) / 2
    if not misfit:
        lower, upper = derived(result)["gain"]
        assert 0.8 * GAIN < lower <= GAIN <= upper < 1.2 * GAIN
        assert result["health"] == {"state": "ok", "faults": []}
