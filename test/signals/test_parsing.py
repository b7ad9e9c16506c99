"""A signal's text, also where a column's name looks like a function."""

import copy
import math
import pickle

import pytest

from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.signals.parsing import parse, parse_for_table


@pytest.mark.parametrize(
    ("text", "source", "calls"),
    [
        ("/y", "/y", []),
        ("speed (m/s)", "speed (m/s)", []),
        ("sign ( speed (m/s) )", "speed (m/s)", [("sign", ())]),
        ("unwrap(/ticks, 65536)", "/ticks", [("unwrap", (65536,))]),
        ("unwrap(4,360)", "4", [("unwrap", (360,))]),
        ("unwrap(q[1,2])", "q[1,2]", [("unwrap", (math.tau,))]),
        ("clip(force, 1, -inf, 1e1)", "force, 1", [("clip", (-math.inf, 10))]),
        ("unwrap(clip(u, 0, 1))", "u", [("clip", (0, 1)), ("unwrap", (math.tau,))]),
        ("rate(unwrap(yaw(/i.q)))", "/i.q", [("yaw", ()), ("unwrap", (math.tau,)), ("rate", ())]),
    ],
)
def test_functions_nest_around_a_source(text, source, calls):
    signal = parse(text)
    assert (signal, signal.source, list(signal.calls)) == (text, source, calls)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clip(/u)", "a lower and a higher limit"),
        ("clip(/u, 1)", "a lower and a higher limit"),
        ("clip(/u, 1, -1)", "a lower and a higher limit"),
        ("clip(/u, nan, 1)", "a lower and a higher limit"),
        ("unwrap(/u, 0)", "must be above 0"),
        ("unwrap(/u, inf)", "must be above 0"),
        ("rate( )", "needs a signal"),
        ("yaw(rate(/q))", "takes a quaternion"),
        pytest.param("abs(" * 100_000 + "u" + ")" * 100_000, "are nested", id="deep"),
    ],
)
def test_wrong_arguments_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


COLUMNS = {"u", "x", "abs(u)", "cos(x)", "yaw (deg)", "rate(x)", "clip(a)", "abs(v)"}
COLUMNS |= {f"q.{name}" for name in "xyzw"}


@pytest.mark.parametrize(
    ("text", "as_input", "as_output"),
    [
        ("yaw (deg)", "yaw (deg)", "yaw (deg)"),
        ("unwrap(yaw (deg), 360)", "yaw (deg)", "yaw (deg)"),
        ("rate(x)", "rate(x)", "rate(x)"),
        ("rate(u)", "u", "u"),
        ("clip(a)", "clip(a)", "clip(a)"),
        ("abs(u)", "u", "abs(u)"),
        ("abs(v)", "abs(v)", "abs(v)"),
        ("sin(cos(x))", "cos(x)", "cos(x)"),
        ("yaw(q)", "q", "q"),
        ("rate(missing)", "missing", "missing"),
        ("roll (deg)", "roll (deg)", "roll (deg)"),
    ],
)
def test_a_column_may_be_called_like_a_function(text, as_input, as_output):
    signals = parse_for_table([text, text], COLUMNS.__contains__)
    for kept in (signals, copy.deepcopy(signals), pickle.loads(pickle.dumps(signals))):
        assert [parse(signal).source for signal in kept] == [as_input, as_output]
