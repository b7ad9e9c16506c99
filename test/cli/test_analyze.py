"""What `analyze` prints and writes."""

import csv
import io
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from interval_estimator_ros import analysis
from interval_estimator_ros.cli import analyze
from interval_estimator_ros.logs import progress
from interval_estimator_ros.model.interval import Interval
from interval_estimator_ros.reports import run_plot, trace
from interval_estimator_ros.reports.summary import printed
from support.commands import analyzed, command, contains, ends, refusal, write_config
from support.plants import PAPER_THETA, paper_example
from support.recordings import REFERENCES, recording
from support.unknown_plants import write_table

ROOT = Path(__file__).parents[2]
RUN = paper_example(4, 300)
CHANGED = PAPER_THETA * [1, 1, -1, 1]


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "table.csv", 0.01, u=RUN.u, y=RUN.y)


@pytest.fixture
def faulty(tmp_path):
    """A spike in step 61, and another plant from step 151 on."""
    run = paper_example(4, 300, np.repeat([PAPER_THETA, CHANGED], 150, axis=0))
    run.y[60] = 1e6
    return write_table(tmp_path / "faulty.csv", 0.01, u=run.u, y=run.y)


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path / "config.yaml")


@pytest.fixture
def figures(monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, draw = [], run_plot.draw
    monkeypatch.setattr(run_plot, "draw", lambda *given: drawn.append(draw(*given)) or drawn[-1])
    return drawn


@pytest.mark.parametrize("name", REFERENCES)
def test_real_recordings_give_the_reference_intervals(tmp_path, name):
    data, reference = recording(name), REFERENCES[name]
    if data.is_dir():
        pytest.importorskip("rosbags")
    result = analyzed(data, write_config(tmp_path / "c.yaml", **reference.settings))
    assert (result["rejected"], result["epoch"]) == (0, 0)
    for parameter, (lower, upper) in reference.limit.items():
        assert ends(result)[parameter] == pytest.approx((lower, upper), abs=0.05 * (upper - lower))


def test_the_json_format(faulty, config):
    result = analyzed(faulty, config)
    assert " ".join(result) == (
        "samples rejected epoch parameters derived used skipped restarts warnings checks health"
        " judged"
    )
    assert list(result["parameters"][0]) == ["name", "lower", "upper", "estimate"]
    assert contains(result, CHANGED)
    assert result["used"] + result["skipped"] + result["rejected"] == 300
    (restart,) = result["restarts"]
    assert list(restart) == ["step", "time", "reason"]
    assert 150 < restart["step"] < 250
    assert restart["time"] == pytest.approx((restart["step"] - 1) * 0.01)
    assert result["epoch"] == 1
    assert result["samples"] < result["used"]


def test_an_infinite_end_is_null_and_an_unused_recording_is_flagged(tmp_path, config):
    result = analyzed(write_table(tmp_path / "t.csv", u=RUN.u[:2], y=RUN.y[:2]), config)
    assert ends(result, "derived") == {"gain": (None, None)}
    assert "the intervals are the prior" in result["warnings"][0]


def test_the_text_gives_counts_restarts_and_warnings(faulty, config):
    result, outcome = analyzed(faulty, config), command("analyze", faulty, "--config", config)
    assert "{used} used, {skipped} skipped, {rejected} rejected".format(**result) in outcome.out
    assert "at sample {step}, {time:.3f} s in: {reason}".format(**result["restarts"][0]) in (
        outcome.out
    )
    assert outcome.err == "".join(f"warning: {each}\n" for each in result["warnings"])
    assert "may be wrong" in outcome.err


def test_printed_ends_are_rounded_outward_and_not_by_much():
    rng = np.random.default_rng(0)
    for _ in range(500):
        lower = float(rng.standard_normal() * 10.0 ** rng.integers(-20, 20))
        upper = lower + abs(lower) * 10.0 ** rng.uniform(-14, 2)
        cells = printed(Interval("a1", lower, upper, lower))
        assert Decimal(cells[0]) <= Decimal(lower)
        assert Decimal(cells[2]) >= Decimal(upper)
        assert Decimal(cells[2]) - Decimal(cells[0]) < 1.03 * (upper - lower)


def test_the_csv_format(tmp_path, faulty):
    names = ["=1+1", 'x,"y";z', "prediction", "gain"]
    config = write_config(tmp_path / "c.yaml", model={"na": 2, "nb": 2, "names": names})
    result = analyzed(faulty, config, "--csv", tmp_path / "steps.csv")
    header, *rows = csv.reader((tmp_path / "steps.csv").read_text().splitlines())
    groups = ["prediction", *(f"parameters.{name}" for name in names), "derived.gain"]
    assert header == [
        *("step", "time", "status", "epoch", "samples", "rejected", "output"),
        *(f"{group}.{end}" for group in groups for end in ("lower", "upper", "estimate")),
    ]
    assert len(rows) == 300
    assert rows[1][:6] + rows[1][7:12] == [
        *["2", "0.010000000", "0", "0", "0", "0"],
        "",
        "",
        "",
        "-4.0",
        "4.0",
    ]
    assert rows[1][-3:-1] == ["-inf", "inf"]
    assert rows[60][2:7] == ["2", "0", "58", "1", "1000000.0"]
    assert all(float(row[7]) <= float(row[6]) <= float(row[8]) for row in rows if row[2] == "1")
    last = [each[end] for each in result["parameters"] for end in ("lower", "upper", "estimate")]
    assert [float(cell) for cell in rows[-1][10:22]] == last


def test_the_plot_is_scaled_to_the_data_and_marks_what_went_wrong(tmp_path, faulty, figures):
    names = ["$x^$", "a2", "b1", "b2"]
    changes = {"model": {"na": 2, "nb": 2, "names": names}, "prior": {"lower": -99, "upper": 99}}
    config = write_config(tmp_path / "c.yaml", **changes)
    result = analyzed(faulty, config, "--plot", tmp_path / "plot.svg")
    top, first, *others = figures[0].axes
    assert [each.get_title("left").split()[0] for each in others] == ["gain"]
    assert max(np.abs(top.get_ylim())) < 20
    marks = next(line for line in top.lines if line.get_label() == "rejected")
    assert np.isfinite(marks.get_ydata()).sum() == result["rejected"]
    assert [line.get_xdata()[0] for line in first.lines if line.get_label() == "restart"] == [
        pytest.approx(result["restarts"][0]["time"])
    ]
    low, high = first.get_ylim()
    assert low < ends(result)["$x^$"][0] < ends(result)["$x^$"][1] < high < low + 1
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_a_long_trace_is_merged_outward(tmp_path, table, config, figures, monkeypatch):
    kept = trace.Trace()
    monkeypatch.setattr(trace, "_MAX_POINTS", 32)
    monkeypatch.setattr(analyze, "Trace", lambda **_: kept)
    analyzed(table, config, "--plot", tmp_path / "p.pdf", "--csv", tmp_path / "s.csv")
    steps = np.genfromtxt(tmp_path / "s.csv", delimiter=",", skip_header=1)
    points = kept.points()
    assert 16 <= len(points) < 32
    covering = points[np.arange(300) // kept.steps_per_point, trace.BANDS + 9 :]
    assert (covering[:, 0::3] <= steps[:, 10::3]).all()
    assert (covering[:, 1::3] >= steps[:, 11::3]).all()


def test_the_papers_analysis_is_that_of_the_used_regressors(tmp_path, table):
    config = write_config(tmp_path / "c.yaml", estimator={"forgetting_factor": 0.9, "horizon": 900})
    found = analyzed(table, config, "--analysis")["analysis"]

    def direct(window):
        return analysis.analyze(RUN.x[2:], window, noise_bound=0.2, forgetting_factor=0.9)

    expected = direct(found["window"])
    assert found.pop("error_bound") == pytest.approx(expected.error_bound(298, 8.0))
    assert found.pop("radius_bound") == pytest.approx(expected.radius_bound(900))
    assert found == pytest.approx({key: getattr(expected, key) for key in found})
    assert " ".join(found) == (
        "window alpha beta gamma_1 gamma_2 c rho m_star asymptotic_error asymptotic_radius"
    )
    assert found["m_star"] <= min(direct(window).m_star for window in (4, 8, 16, 32, 64))
    text = command("analyze", table, "--config", config, "--analysis").out
    assert f"A horizon of {int(found['m_star']) + 1} or more" in text


def test_the_analysis_of_data_without_excitation(tmp_path, config):
    table = write_table(tmp_path / "t.csv", u=np.zeros(50), y=np.zeros(50))
    assert analyzed(table, config, "--analysis")["analysis"]["m_star"] is None
    assert "not persistently" in command("analyze", table, "--config", config, "--analysis").out


def test_an_input_is_never_replaced(tmp_path, table, config):
    (tmp_path / "link.csv").symlink_to(table)
    os.link(table, tmp_path / "hard.csv")
    before = table.read_bytes(), config.read_bytes()
    for target in (table, config, tmp_path / "link.csv", tmp_path / "hard.csv"):
        assert "is an input" in refusal("analyze", table, "--config", config, "--csv", target)
    assert "is an input" in refusal("tune", table, "--output", "y", "--write", table)
    assert (table.read_bytes(), config.read_bytes()) == before


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (OSError(28, "Full"), 1)])
def test_an_output_is_never_left_half_written(tmp_path, table, config, monkeypatch, error, code):
    add = analyze.StepsCsv.add

    def failing(self, run, derived):
        if run.total == 200:
            raise error
        add(self, run, derived)

    monkeypatch.setattr(analyze.StepsCsv, "add", failing)
    (tmp_path / "steps.csv").write_text("earlier")
    before = set(tmp_path.iterdir())
    outcome = command("analyze", table, "--config", config, "--csv", tmp_path / "steps.csv")
    assert (outcome.code, outcome.out) == (code, "")
    assert (tmp_path / "steps.csv").read_text() == "earlier"
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--csv nowhere/steps.csv", "there is no folder"),
        ("--csv .", "is a folder"),
        ("--row-period 0", "must be a number"),
        ("--row-period nan", "must be a number"),
        ("--config missing.yaml", "missing.yaml"),
        ("--jsn", "--jsn"),
    ],
)
def test_wrong_options(tmp_path, table, config, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal("analyze", table, "--config", config, *options.split())


def test_wrong_plots_and_data(tmp_path, table, config, figures):
    given, image = ("analyze", table, "--config", config), tmp_path / "p.png"
    assert ".png, .svg, .pdf" in refusal(*given, "--plot", tmp_path / "p.doc")
    assert "two outputs" in refusal(*given, "--plot", image, "--csv", image)
    assert "needs --config" in refusal("analyze", table)
    assert "does not exist" in refusal("analyze", tmp_path / "none", "--config", config)
    assert not figures


def test_progress_shows_on_a_terminal_only(monkeypatch):
    pytest.importorskip("tqdm")
    monkeypatch.setattr(progress, "_DELAY", 0)
    for terminal in (False, True):
        stream = io.StringIO()
        stream.isatty = lambda terminal=terminal: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        assert list(progress.progress(range(3), "working")) == [0, 1, 2]
        assert ("working" in stream.getvalue()) == terminal


def test_a_table_needs_neither_ros_nor_the_optional_libraries(table, config):
    script = (
        "import runpy, sys\n"
        "sys.modules.update(dict.fromkeys(['rclpy', 'rosbags', 'scipy', 'matplotlib', 'tqdm']))\n"
        "runpy.run_module('interval_estimator_ros.offline', run_name='__main__')"
    )
    call = [sys.executable, "-c", script, "analyze", table, "--config", config]
    done = subprocess.run(call, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert "298 used" in done.stdout
