"""What a person is shown first, and what is kept from them."""

import re

import numpy as np
import pytest
import yaml

from interval_estimator_ros.model.interval import Interval
from interval_estimator_ros.pipeline.checks import Check
from interval_estimator_ros.reports import run_plot
from interval_estimator_ros.reports.summary import printed
from support.commands import command
from support.mechanisms import Mechanism
from support.motors import MOTOR, TRUTH, at_work
from support.tuning import Tuned
from support.unknown_plants import write_table

SERVO = Mechanism(1.0, 0.05, 0.01, 0.0005, {})


def table(path, run):
    return write_table(path, MOTOR.period, **run)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    found = {}
    for model in ("arx", "motor"):
        folder = tmp_path_factory.mktemp(model)
        data = MOTOR.recorded(folder / "a.csv", np.random.default_rng(0), 30)
        found[model] = Tuned(folder, data, "y", "u", options=[f"--model={model}"])
    return found


@pytest.fixture
def figures(monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, save = [], run_plot.save_figure

    def keep(make, *rest):
        save(lambda: drawn.append(make()) or drawn[-1], *rest)

    monkeypatch.setattr(run_plot, "save_figure", keep)
    monkeypatch.setattr("interval_estimator_ros.cli.output_files.save_figure", keep)
    return drawn


def titles(figure):
    return [each.get_title("left") for each in figure.axes]


def line(panel, label):
    return next(each for each in panel.lines if each.get_label() == label).get_data()


@pytest.mark.parametrize(
    ("ends", "shown"),
    [
        ((-1.001e-100, 0.27251, 0.1103), ("0", "0.1103", "0.2726")),
        ((-5.2527e-4, 5.191e-4, 7.348e-6), ("-0.0005253", "0.0000073", "0.0005191")),
        ((-3e-17, 2.0, 1e-17), ("-0.001", "0", "2")),
        ((27.421, 1e100, 27.421), ("27.42", "-", "inf")),
    ],
)
def test_no_number_shows_the_arithmetic_behind_it(ends, shown):
    assert printed(Interval("ka", *ends)) == shown
    assert "e-100" not in str(Check("ka", 1.0, 2.0, ends[:2]))


@pytest.mark.parametrize(("model", "measured"), [("arx", "y"), ("motor", "u")])
def test_a_stall_is_seen_to_leave_the_healthy_band(tmp_path, tuned, figures, model, measured):
    data = table(tmp_path / "b.csv", at_work(24, stalled=(13.5, 15)))
    options = "--config", tuned[model].file, "--start", 2, "--plot", tmp_path / "b.png"
    first, second, *_ = command("analyze", data, *options).out.splitlines()
    assert first.startswith("Health: ")
    start = float(re.match(r"  from (\S+) s", second)[1])
    top = figures[0].axes[0]
    assert titles(figures[0])[:2] == [f"{measured}, averaged", "its place in the healthy band"]
    assert second.strip()[:40] in figures[0].texts[0].get_text()
    times, marks = line(top, "beyond the band")
    beyond = times[~np.isnan(marks)]
    assert 13.5 <= beyond[0] == pytest.approx(start, abs=0.1)
    assert beyond[-1] < 16
    assert not [each for each in titles(figures[0]) if re.match(r"[ab]\d|offset|gain_u2", each)]


def test_a_weak_motors_constant_comes_first_and_no_colour_is_green(tmp_path, tuned, figures):
    from matplotlib.colors import to_rgb

    data = table(tmp_path / "b.csv", at_work(25, weak=(10, 25)))
    command("analyze", data, "--config", tuned["motor"].file, "--plot", tmp_path / "b.png")
    assert figures[0].axes[2].get_title("right") == "outside"
    colours = {to_rgb(each.get_color()) for panel in figures[0].axes for each in panel.lines}
    assert len(colours) > 2
    assert all(green <= max(red, blue) for red, green, blue in colours)


def test_what_stayed_unknown_is_one_line_and_no_panel(tmp_path, tuned, figures):
    y = np.random.default_rng(0).normal(0.6, 0.004, 800)
    data = table(tmp_path / "b.csv", {"u": np.full(800, 0.38), "y": y})
    said = command("analyze", data, "--config", tuned["motor"].file, "--plot", tmp_path / "b.png")
    (unknown,) = (each for each in said.out.splitlines() if re.search(r"\bkv\b", each))
    assert re.match(r"Not known: .*ka \(.*kv \(.*gain, time_constant", unknown)
    assert "inf" not in said.out
    assert not [each for each in titles(figures[0]) if each.startswith(("k", "gain"))]
    assert "kv" in figures[0].texts[1].get_text()


def test_a_servos_constant_is_drawn_when_it_leaves_its_range(tmp_path, figures):
    rng = np.random.default_rng(0)
    tuned = Tuned(
        tmp_path, SERVO.recorded(tmp_path / "a.csv", rng, 15), "y", "u", options=["--model=servo"]
    )
    for machine in (SERVO, SERVO._replace(gain=0.8)):
        tuned.result(machine.recorded(tmp_path / "b.csv", rng, 10), "--plot", tmp_path / "b.png")
    assert titles(figures[0])[0] == "u - y, averaged"
    assert [any(e.startswith("c0") for e in titles(each)) for each in figures] == [False, True]


@pytest.mark.parametrize("model", ["arx", "motor"])
def test_tunes_plot_leads_with_the_measurement_in_its_band(tmp_path, tuned, figures, model):
    options = [f"--model={model}", f"--plot={tmp_path / 'a.png'}"]
    said = Tuned(tmp_path, tuned[model].data, "y", "u", options=options).said
    top, second = figures[0].axes[:2]
    assert top.get_legend_handles_labels()[1] == ["healthy band", "measured"]
    points = np.transpose(line(top, "measured"))
    points = points[~np.isnan(points[:, 1])]
    inside = np.any([each.contains_points(points) for each in top.collections[0].get_paths()], 0)
    assert len(points) > 200
    assert inside.mean() > 0.9  # the rest is on the edge of a gap
    share = re.search(r"xplained: (\d+%)", said)[1]
    assert second.get_legend_handles_labels()[1][1].endswith(share)


def test_friction_is_no_gain_and_each_line_has_its_best_fit(tuned):
    said = tuned["arx"].said
    assert said.count("Gain:") == 1
    assert "gain_u2" not in said
    fits = dict(re.findall(r"(Gain|Friction): .*?, best fit ([\d.]+)", said))
    assert float(fits["Gain"]) == pytest.approx(MOTOR.gain, rel=0.01)
    assert float(fits["Friction"]) == pytest.approx(TRUTH["ks"], rel=0.05)


def test_a_good_fit_that_varies_is_not_called_poor(tmp_path):
    rng = np.random.default_rng(0)
    run = SERVO._replace(gain=2.0).run(rng, SERVO.commands(rng, 20))
    run["y"][-250:] += rng.normal(0, 0.02, 250)
    tuned = Tuned(tmp_path, table(tmp_path / "a.csv", run), "y", "u")
    assert "New data may exceed the bound" in tuned.warned
    assert "poor" not in tuned.warned


def test_an_arx_estimate_is_the_fit_where_rows_at_rest_would_push_it_to_an_end(tmp_path):
    rng = np.random.default_rng(0)

    def sticking(t, force, speed):
        return force * (bool(speed) or abs(force) > 0.28), speed

    run = MOTOR.run(rng, 0.5 * MOTOR.commands(rng, 40), fault=sticking)
    found = Tuned(tmp_path, table(tmp_path / "a.csv", run), "y", "u").result()["derived"]
    fits = {each["name"]: each["estimate"] for each in found}
    assert all(each["lower"] < each["estimate"] < each["upper"] for each in found)
    assert {name: fits[name] for name in TRUTH} == pytest.approx(TRUTH, rel=0.1)


def test_design_gives_the_best_fit_as_the_feedforward(tmp_path, tuned):
    target = "--write", tmp_path / "g.yaml", "--for", "joint_trajectory_controller", "--joint", "j"
    words = "design", tuned["motor"].data, "--config", tuned["motor"].file, "--position"
    said = command(*words, *target).out
    fits = {n: float(x) for n, x in re.findall(r"Feedforward (\w+): +(\S+) \(", said)}
    assert fits == pytest.approx(TRUTH, rel=0.02)
    written = yaml.safe_load((tmp_path / "g.yaml").read_text())["joint_trajectory_controller"]
    scale = written["ros__parameters"]["gains"]["j"]["ff_velocity_scale"]
    assert scale == pytest.approx(fits["kv"], abs=1e-4)
