"""Runs the offline commands in this process, and writes the parameter files that they take."""

import contextlib
import io
import json
from typing import NamedTuple

from interval_estimator_ros.cli.main import main
from support.plants import PAPER_NOISE


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(each) for each in arguments])
    return Outcome(code, out.getvalue(), err.getvalue())


def analyzed(data, config=None, *options):
    """Return the JSON object of an `analyze` that must succeed."""
    outcome = command(
        "analyze", data, *(["--config", config] if config else []), "--json", *options
    )
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def refusal(*arguments):
    """Return the one line of a command that must fail."""
    code, out, err = command(*arguments)
    assert code != 0, out
    assert not out
    assert err.count("\n") == 1, err
    return err


def write_config(path, source="u", output="y", node="/**", **settings):
    """Write settings that suit the paper's example, except for those given."""
    values = {
        "output": output,
        "inputs": [source],
        "model": {"na": 2, "nb": 2, "nk": 1},
        "noise": {"bound": PAPER_NOISE},
        "prior": {"lower": -4.0, "upper": 4.0},
        **settings,
    }
    # JSON is YAML, and quotes the y that ROS would read as true.
    flow = json.dumps(values, ensure_ascii=False)
    path.write_text(f"{node}:\n  ros__parameters: {flow}\n", "utf-8")
    return path


def ends(result, part="parameters"):
    return {each["name"]: (each["lower"], each["upper"]) for each in result[part]}


def contains(result, theta):
    pairs = zip(ends(result).values(), theta, strict=True)
    return all(lower <= true <= upper for (lower, upper), true in pairs)
