"""The manual agrees with the code. Run this file to write the parameter table again."""

import re
from pathlib import Path

import pytest

from interval_estimator_ros.settings.definitions import TABLE

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ROOT / "docs" / "parameters.md"
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.DOTALL)
# The rules are worded for error messages. The page says once what they all repeat.
SHORTER = {
    r" from -1e\+(50|12) to 1e\+(50|12)": "",
    r"a number from (\S+) to 1e\+(50|12)": r"\1 or more",
    r"a number from ": "",
    r"a list with one for": "one for",
    r"true or false": "boolean",
    r"a whole number from (\S+) to": r"integer, \1 to",
    r"one line of text \(.*\)": "[text](#yaml-as-ros-reads-it)",
}
# What only `tune` can write gets a mention, and no row.
TUNED_ARM = "joints velocities effort_scale gravity bodies tool columns parameters covariance"
UNLISTED = [f"arm.{each}" for each in TUNED_ARM.split()]


def shorter(rule):
    for pattern, words in SHORTER.items():
        rule = re.sub(pattern, words, rule)
    return rule


def table():
    lines = ["| Key | Default | Meaning | Value |", "|---|---|---|---|"]
    for row in (each for each in TABLE.values() if each.key not in UNLISTED):
        default = {None: "required", (): "none"}.get(row.default, f"`{row.default}`".lower())
        key = f"**`{row.key}`**" if row.live else f"`{row.key}`"
        cells = (key, default, row.description.replace("|", r"\|"), shorter(row.kind.rule))
        lines.append("| " + " | ".join(cells) + " |")
    names = ", ".join(f"`{TABLE[each].key}`" for each in UNLISTED)
    last = f"These hold the tuned arm, and `ros2 param describe` explains them: {names}."
    return "\n".join([*lines, "", last, ""])


def test_the_parameter_page_is_the_settings_table():
    assert GENERATED.search(REFERENCE.read_text())[0] == table()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


if __name__ == "__main__":
    REFERENCE.write_text(GENERATED.sub(lambda _: table(), REFERENCE.read_text()))
