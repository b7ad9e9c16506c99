"""The settings table, and the YAML files that fill it."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import settings as budget
from hypothesis import strategies as st

from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.definitions import TABLE
from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.settings.parameter_file import ParameterFile
from interval_estimator_ros.signals.topics import Topics
from support.plants import paper_example
from support.streams import Stream, settings

ROOT = Path(__file__).resolve().parents[2]
MINIMAL = "{output: /y, noise: {bound: 1}, prior: {lower: -1, upper: 1}}"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"output": None}, ["output is missing"]),
        ({"noise.bound": None}, ["noise.bound is missing"]),
        ({"noise.bound": None, "noise.output_sensor": 0.0}, ["noise.bound is missing"]),
        ({"prior.upper": None}, ["prior.upper is missing"]),
        ({"noise.bund": 0.1}, ["'noise.bund'", "0.1", "nearest is noise.bound"]),
        ({"horizon": 5}, ["nearest is estimator.horizon"]),
        ({"noise.bound": -1}, ["noise.bound is -1", "from 0"]),
        ({"noise.bound": "nan"}, ["noise.bound is 'nan'"]),
        ({"noise.bound": True}, ["noise.bound is True"]),
        ({"output": True}, ["output is True", "quote"]),
        ({"model.na": 1.5}, ["model.na is 1.5", "whole number"]),
        ({"model.nb": [1, 2]}, ["model.nb is [1, 2]", "each input (1)"]),
        ({"model.nk": 10_001}, ["model.nk is 10001", "10000"]),
        ({"model.na": 63}, ["65 parameters", "1 to 64"]),
        ({"model.na": 0, "inputs": None}, ["0 parameters"]),
        ({"model.names": ["a", "b", "c", "c"]}, ["4 different names"]),
        ({"prior.lower": [0, 0, 5, 0]}, ["prior.lower is 5.0 for b1", "prior.upper (4.0)"]),
        ({"drift.bound": [1, 2]}, ["each parameter (4)"]),
        ({"estimator.horizon": 10_001}, ["estimator.horizon is 10001"]),
        ({"estimator.method": "best"}, ["'best'", "polytope, exact, truncated"]),
    ],
)
def test_an_error_gives_the_key_the_value_and_the_rule(changes, words):
    with pytest.raises(InputError) as error:
        checked(settings(**changes))
    assert [word for word in words if word not in str(error.value)] == []


def test_numbers_may_be_spelt_as_ros_delivers_them():
    spelt = settings(noise__bound="5e-06", prior__lower=-4, model__na=2.0, model__nb=["2"])
    assert checked(spelt) == checked(settings(noise__bound=0.000005))


SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(-3, 70), st.integers(), st.floats(), st.text(max_size=4)
)


@budget(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from([*TABLE, "x"]), SCALARS | st.lists(SCALARS), max_size=2))
def test_any_values_run_or_give_one_clear_line(changes):
    try:
        stream = Stream(**changes)
    except InputError as error:
        outcome = str(error)
    else:
        if len(stream.settings.inputs) == 1:
            stream.play(paper_example(0, 12)).channel.finish()
        outcome = repr(stream.channel.derived())
    assert len(outcome.splitlines()) == 1


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "robot.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ParameterFile(path)

    return load


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.name)
def test_the_example_files_are_valid(path):
    for _, values in ParameterFile(path).nodes():
        assert Topics(checked(values).signals).names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_alike_in_the_encodings_that_ros_takes(load, encoding):
    text = f"# µ\r\n/**:\r\n  ros__parameters: {MINIMAL}\r\n"
    assert load(text.encode(encoding)).settings().noise_bound == 1.0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "under '/**:' and then 'ros__parameters:'"),
        ("output: /y", "line 1: settings must stand under"),
        (f"ros__parameters: {MINIMAL}", "must stand under"),
        (f"/**:\n  ros_parameters: {MINIMAL}", "must stand under"),
        ("/**:\n\tros__parameters: {}", "not valid YAML at line 2"),
        (
            "/**: {ros__parameters: {noise.bound: 1, noise: {bound: 2}}}",
            "'noise.bound' is set twice",
        ),
        ("/**: {ros__parameters: {a: &x 1, b: *x}}", "aliases"),
        ("/**: {ros__parameters: {inputs: [[1]]}}", "plain values"),
        ("/**: {ros__parameters: {inputs: [/j.effort[0]]}}", "quote"),
        ("/**: {ros__parameters: {output: /y}}", "noise.bound is missing"),
        ("/**:\n  # 20 °C".encode("cp1252"), "line 2 is not UTF-8"),
        ("/**:\n  ros__parameters:\xa0{}", "line 2 has a no-break space"),
        ("```yaml\n/**:\n  ros__parameters: {}\n```", "delete the ``` lines"),
        ("/**:\n  ros__parameters:\n    sampling:\n", "line 3: 'sampling' has no value"),
        ("\x00", "control character"),
        pytest.param("[" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name(load, content, message):
    with pytest.raises(InputError, match=r"^\S*robot.yaml: [^\n]*$") as error:
        load(content).settings()
    assert message in str(error.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.yaml: No such file"):
        ParameterFile(tmp_path / "gone.yaml")


def test_each_named_section_is_an_estimator_and_other_nodes_are_left_alone(load):
    file = load(
        f"/**: {{ros__parameters: {MINIMAL}}}\n"
        "hip: {ros__parameters: {output: /hip}}\n"
        "arm: {knee: {ros__parameters: {output: /knee}}}\n"
        "controller: {ros__parameters: {gain: 3}}\n"
    )
    assert [name for name, _ in file.nodes()] == ["/hip", "/arm/knee"]
    assert [name for name, _ in file.nodes(namespace="arm")] == ["/arm/hip", "/arm/knee"]
    assert file.settings("knee").output == "/knee"
    with pytest.raises(InputError, match="name one of /hip, /arm/knee"):
        file.settings()
    with pytest.raises(InputError, match="has no 'kne', only /hip, /arm/knee"):
        file.settings("kne")


@budget(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from(list("{}[]:,-*&!?|#'\" \n\t0")))))
def test_a_damaged_file_loads_or_gives_one_clear_line(tmp_path_factory, edits):
    text = list(json.dumps({"/**": {"ros__parameters": settings()}}, indent=1))
    for position, character in edits[:4]:
        text[position % len(text)] = character
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text("".join(text))
    try:
        outcome = repr(ParameterFile(path).settings())
    except InputError as error:
        outcome = str(error)
    assert len(outcome.splitlines()) == 1
