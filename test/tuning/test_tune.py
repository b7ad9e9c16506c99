"""What `tune` proposes, and what it says about it."""

import numpy as np
import pytest
import yaml
from scipy import signal

from interval_estimator_ros.tuning.read import excerpt
from support.commands import command, contains, refusal
from support.plants import PAPER_THETA, servo
from support.recordings import recording
from support.tuning import Tuned, derived
from support.unknown_plants import Plant, unknown_plant, write_table

PAPER = Plant(PAPER_THETA[:2], PAPER_THETA[2:], 1, 0.0, level=0.2)


@pytest.fixture
def tune(tmp_path):
    def on_table(y, period=0.01, **inputs):
        return Tuned(tmp_path, write_table(tmp_path / "t.csv", period, y=y, **inputs), "y", *inputs)

    return on_table


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("seed", range(8))
def test_the_true_structure_and_a_bound_that_holds(tune, seed):
    rng = np.random.default_rng(seed)
    plant = unknown_plant(rng, drive=("white", "steps")[seed % 2])
    u, y, _ = plant.record(rng, 600)
    tuned = tune(y, u=u)
    assert tuned.orders == plant.orders
    assert plant.level <= tuned.settings.noise_bound <= 1.5 * plant.level
    assert contains(tuned.result(), plant.theta)


@pytest.mark.parametrize(
    ("name", "output", "inputs", "sign"),
    [
        ("neato_square", "/odom.twist.twist.angular.z", ["/cmd_vel.angular.z"], 1),
        ("gazebo_follower", "/odom.twist.twist.linear.x", ["/cmd_vel.linear.x"], 1),
        ("cascaded_tanks", "yEst", ["uEst"], 1),
        ("daisy_robot_arm", "2", ["1"], -1),
        ("tclab", "Temperature 1 (degC)", ["Heater 1 (%)", "Heater 2 (%)"], 1),
    ],
)
def test_real_recordings(tmp_path, name, output, inputs, sign):
    if recording(name).is_dir():
        pytest.importorskip("rosbags")
    result = Tuned(tmp_path, recording(name), output, *inputs).result()
    assert (result["epoch"], result["rejected"]) == (0, 0)
    gain = result["derived"][0]
    assert min(sign * gain["lower"], sign * gain["upper"]) > 0


def test_the_file_reads_alike_in_any_parser_and_explains_itself(tmp_path, rng):
    u, y, _ = PAPER.record(rng, 300)
    names = {"on": 1e3 * u, "a: #[b]'": 1e-9 * y}
    data = write_table(tmp_path / "odd\nname: 1.csv", **names)
    tuned = Tuned(tmp_path, data, "a: #[b]'", "on")
    text = tuned.file.read_text()
    ((key, section),) = yaml.safe_load(text).items()
    values = section["ros__parameters"]
    assert (key, values["inputs"], values["output"]) == ("/**", ["on"], "a: #[b]'")
    assert values["noise"]["bound"] == tuned.settings.noise_bound
    assert values["prior"]["upper"] == list(tuned.settings.prior_upper)
    assert {type(each) for each in values["prior"]["lower"]} == {float}
    assert 1e-12 < values["prior"]["upper"][2] < 1e-10
    assert contains(tuned.result(), PAPER_THETA * [1, 1, 1e-12, 1e-12])
    for words in ("evidence, not proof", "margin of 2", "held out"):
        assert words in " ".join(text.replace("#", "").split())
        assert words in tuned.said
    assert not tuned.warned
    assert command("tune", data, "--output", "a: #[b]'", "--input", "on").out == text


def test_two_inputs_with_their_own_delays(tune, rng):
    u, w = rng.standard_normal((2, 600))
    forced = 0.8 * np.roll(u, 2) - 0.5 * np.roll(w, 7) + 0.3 * np.roll(w, 8) + 1.0
    y = signal.lfilter([1.0], [1.0, -0.7], forced + rng.uniform(-0.1, 0.1, 600))
    assert tune(y, u=u, w=w).orders == (1, 1, 2, 2, 7, True)


def test_no_input(tune, rng):
    tuned = tune(signal.lfilter([1.0], [1.0, -1.2, 0.6], rng.uniform(-1, 1, 500)))
    assert contains(tuned.result(), [-1.2, 0.6])
    assert "[]" not in tuned.file.read_text()


@pytest.mark.parametrize("delay", [0, 150])
def test_no_delay_and_a_long_one(tune, rng, delay):
    plant = PAPER._replace(nk=delay)
    u, y, _ = plant.record(rng, 1500)
    tuned = tune(y, u=u)
    assert tuned.orders == plant.orders
    assert ("feedback" in tuned.warned) == (delay == 0)


@pytest.mark.parametrize("noise", [0.0, 1e-4])
def test_a_fast_servo_with_little_or_no_noise(tune, noise):
    run = servo(0, 2000, noise)
    tuned = tune(run.y, u=run.u)
    assert tuned.orders == (2, 2, 1, False)
    assert contains(tuned.result(), run.theta[0])


def test_averaging_where_sensor_noise_hides_the_dynamics(tune, rng):
    u = np.repeat(rng.uniform(-1, 1, 40), 100)
    y = signal.lfilter([0.0, 0.02], [1.0, -0.99], u) + rng.uniform(-0.05, 0.05, 4000)
    tuned = tune(y, 0.001, u=u)
    lower, upper = derived(tuned.result())["gain"]
    assert (tuned.orders, tuned.settings.period) == ((1, 1, 1, False), 0.0)
    assert 1.9 < lower < 2.0 < upper < 2.1
    in_rows = tune(y, None, u=u)
    assert in_rows.settings.average_time == pytest.approx(1000 * tuned.settings.average_time, 0.02)
    assert "not known to be in seconds" in in_rows.said
    assert derived(in_rows.result())["gain"] == pytest.approx((lower, upper), 0.005)


def test_an_exact_model_is_not_given_up_for_a_crude_one(tune):
    rng = np.random.default_rng([0, 3, 7])  # a slow plant, whose gain the data hardly shows
    plant = unknown_plant(rng, "normal", "steps")
    u, y, _ = plant.record(rng, 1000)
    tuned = tune(y, u=u)
    assert tuned.orders == plant.orders


def test_isolated_spikes_are_set_aside(tune, rng):
    u, y, _ = PAPER.record(rng, 800)
    y[50::100] += [3, -5, 8, 20, -60, 100, 4, -1000]
    tuned = tune(y, u=u)
    assert tuned.orders == PAPER.orders
    assert tuned.settings.noise_bound < 0.3
    assert "to reject: 8." in tuned.said
    assert (tuned.result()["rejected"], tuned.result()["epoch"]) == (8, 0)


def test_a_spike_that_the_estimator_would_take_in_is_not_passed_over(tune, rng):
    u, y, _ = np.array(PAPER.record(rng, 400))[:, 20:]
    y[2] += 3.0  # the first sample that is used, which only the prior can contradict
    tuned = tune(y, u=u)
    assert "takes in a sample that breaks this bound" in tuned.warned


def test_the_misfit_at_each_step_is_no_spike(tune, rng):
    u = np.repeat(rng.uniform(-1, 1, 10), 100)
    # The step comes at another moment within the period each time.
    late = np.repeat(rng.uniform(0, 1, 10), 100)
    y = late * np.roll(u, 2) + (1 - late) * np.roll(u, 1) + rng.uniform(-0.005, 0.005, 1000)
    tuned = tune(y, u=u)
    assert "spikes" not in tuned.said
    assert not tuned.result()["rejected"]


def test_missing_values(tune, rng):
    u, y, _ = PAPER.record(rng, 1000)
    u[rng.random(1000) < 0.03] = y[rng.random(1000) < 0.03] = np.nan
    assert tune(y, u=u).orders == PAPER.orders


def test_the_warnings(tune, rng):
    u, y, _ = PAPER.record(rng, 400)
    unrelated = tune(y, u=rng.standard_normal(400)).warned
    assert "'u' explains nothing" in unrelated
    assert "'u' is not excited: it never changes" in tune(y, u=np.ones(400)).warned
    assert "The model is poor: its error" in tune(rng.standard_normal(400), u=u).warned
    y[350:] += rng.uniform(-0.5, 0.5, 50)
    assert "New data may exceed the bound" in tune(y, u=u).warned


def test_an_input_that_stays_at_zero_gets_a_plain_prior(tune, rng):
    u, y, _ = PAPER.record(rng, 200)
    tuned = tune(y, idle=np.zeros(200), u=u, unused=np.zeros(200))
    assert max(tuned.settings.prior_upper) < 100
    assert "takes in" not in tuned.warned


def test_a_long_recording_is_sampled_from_start_to_end(tune, rng, monkeypatch):
    monkeypatch.setattr(excerpt, "MAX_VALUES", 2000)
    u, _, v = PAPER.record(rng, 5000)
    v[-100:] *= 1.5
    forced = signal.lfilter(np.r_[0.0, PAPER.b], [1.0], u)
    tuned = tune(signal.lfilter([1.0], np.r_[1.0, PAPER.a], forced + v), u=u)
    assert "1000 of the 5000 outputs, in 5 equal stretches" in tuned.said
    assert "Only a part" in tuned.file.read_text()
    assert tuned.orders == PAPER.orders
    assert tuned.settings.noise_bound > 0.3


def test_uneven_stamps_and_pausing_inputs_change_the_sampling(tmp_path, rng):
    pytest.importorskip("rosbags")
    from support.bags import MILLISECOND, START, Messages

    messages, entries = Messages(), []
    u, y, _ = PAPER.record(rng, 300)
    for k in range(300):
        time = START + k * 10 * MILLISECOND
        stamp = time - int(rng.integers(40)) * MILLISECOND
        entries += [("/j", time, messages.joints(stamp, u=u[k], y=y[k]))]
    bag = messages.write(tmp_path / "scattered", entries)
    tuned = Tuned(tmp_path, bag, "/j.velocity[y]", "/j.velocity[u]")
    assert (tuned.settings.clock, tuned.orders) == ("publish", PAPER.orders)

    u = np.repeat(rng.uniform(-1, 1, 150), 4)
    u[np.arange(600) % 150 >= 60] = np.nan
    u = u[np.maximum.accumulate(np.where(np.isnan(u), 0, np.arange(600)))]
    y = signal.lfilter([1.0], [1.0, -0.6], 0.5 * np.roll(u, 1) + rng.uniform(-0.01, 0.01, 600))
    sent = (e for i, e in enumerate(messages.plain(u, y)) if e[0] == "/y" or i // 2 % 150 < 60)
    tuned = Tuned(tmp_path, messages.write(tmp_path / "pauses", sent), "/y", "/u")
    assert tuned.settings.hold_inputs
    assert "hold_inputs is set" in tuned.warned


@pytest.mark.parametrize(("period", "scale"), [(30_000.0, 1.0), (0.01, 1e-200)])
def test_extreme_scales_still_give_a_file_that_is_accepted(tune, rng, period, scale):
    u = np.repeat(rng.uniform(-1, 1, 5), 30)
    y = signal.lfilter([0.0, 0.2], [1.0, -0.8], u) + rng.normal(0, 0.05, 150)
    assert tune(scale * y, period, u=u).result()["restarts"] == []


def test_what_cannot_be_tuned(tmp_path):
    table = write_table(tmp_path / "t.csv", u=np.arange(50.0), y=np.ones(50))
    short = write_table(tmp_path / "short.csv", u=np.arange(9.0), y=np.arange(9.0))
    file = tmp_path / "tuned.yaml"
    assert "never changes" in refusal("tune", table, "--output=y", "--input=u", "--write", file)
    assert "tuning needs" in refusal("tune", short, "--output=y", "--input=u", "--write", file)
    assert "given twice" in refusal("tune", table, "--output=u", "--input=u")
    assert "needs an --input" in refusal("tune", table, "--output=u", "--plot=fit.png")
    assert "give --output" in refusal("tune", table, "--input=u")
    assert command("tune", table, "--write", file).code == 1
    assert not file.exists()
