"""Nothing in a parameter file can make reading it take long."""

import itertools
import re

import pytest

from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.settings.parameter_file import ParameterFile

VALID = "{output: speed, noise.bound: %s, prior.lower: -4, prior.upper: 4}"


def read(tmp_path, text):
    (tmp_path / "robot.yaml").write_text(text)
    return ParameterFile(tmp_path / "robot.yaml")


def section(name, values="{a: 1}"):
    return f'? "{name}"\n: {{ros__parameters: {values}}}\n'


def test_wildcards_match_as_their_regular_expressions_do(tmp_path):
    patterns = [p for n in (1, 2, 3) for p in itertools.product(["a", "b", "*", "**"], repeat=n)]
    text = "".join(section("/" + "/".join(p), f"{{k{i}: 1}}") for i, p in enumerate(patterns))
    file, meaning = read(tmp_path, text), {"**": r"(/\w+)*", "*": r"/\w+"}
    for parts in (p for n in (1, 2, 3, 4) for p in itertools.product("ab", repeat=n)):
        name = "/" + "/".join(parts)
        expressions = ("".join(meaning.get(part, "/" + part) for part in p) for p in patterns)
        expected = {f"k{i}" for i, each in enumerate(expressions) if re.fullmatch(each, name)}
        assert set(file.values(name)) == expected


def test_wildcards_that_would_backtrack_for_ever_are_answered(tmp_path):
    text = section("/**/a" * 100 + "/z") + section("/**" * 200, "{b: 2}")
    assert read(tmp_path, text).values("/a" * 300) == {"b": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("/**", VALID % ("1" * 900_000)), "noise.bound is inf"),
        (section("/**", VALID % ("1" * 900_000 + "x")), "noise.bound is '111"),
        ("#" * 1_000_001, "over 1,000,000 bytes"),
        (section("/**", "{a: [" + "1," * 50_000 + "]}"), "over 50,000 items"),
        (section("/**", "{a: " * 40 + "1" + "}" * 40), "over 32 levels"),
        (section("/" + "a" * 1001), "over 1000 characters"),
        (section("/**", "{" + "a" * 600 + ": {" + "b" * 600 + ": 1}}"), "over 1000 characters"),
        ("".join(section(f"/**/n{i}") for i in range(501)), "more than 1000 parts"),
        (
            section("/**", f"{{a: {'b' * 900_000}}}")
            + "".join(section(f"/n{i}", VALID % 1) for i in range(9)),
            "over 2,000,000 bytes",
        ),
    ],
    ids=range(9),
)
def test_what_is_beyond_a_limit_is_refused_with_the_limit(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text).settings()
