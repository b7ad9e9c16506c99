"""Functions of signals on samples: their values, and that their errors cover the truth."""

import math

import numpy as np
import pytest

from interval_estimator_ros.model.signal_values import SignalValues
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.signals.unwrapping import Unwrapping
from interval_estimator_ros.timing.sample import UNKNOWN_PERIOD, Sample
from support.streams import PERIOD, Stream, settings

STEP = 0.01
EXACT = (STEP, STEP)


def wrapped(angle):
    return np.angle(np.exp(1j * angle))


def rate(values):
    return np.diff(values, prepend=np.nan) / STEP


def sample(k, value, gap=False, period=EXACT, **fields):
    return Sample(k * PERIOD, value, [value], 0 if gap else PERIOD, (1, 1), period, **fields)


class Applied:
    """One signal as both the input and the output."""

    def __init__(self, signal, sensor=0.0):
        sensors = {"noise__input_sensor": sensor, "noise__output_sensor": sensor}
        self.settings = checked(settings(output=signal, inputs=[signal], **sensors))
        self.values = SignalValues(self.settings)
        self.unwrapping = Unwrapping(self.settings.signals, [[0, 1]])

    def of(self, *arguments, **fields):
        return self.values.of(sample(*arguments, **fields), self.settings)

    def run(self, messages, stride=1, **fields):
        """Return the values and their errors."""
        messages = [self.unwrapping.apply(0, [each, each])[1] for each in map(float, messages)]
        samples = [self.of(k, value, **fields) for k, value in enumerate(messages[::stride])]
        outputs = [each.output for each in samples]
        np.testing.assert_array_equal([each.inputs[0] for each in samples], outputs)
        return np.array(outputs), np.array([(each.errors or [0.0])[-1] for each in samples])


# For each signal: what the sensor shows for x, and what the signal means.
LITERAL = {
    "clip(x, -0.5, 1)": (np.array, lambda x: np.clip(x, -0.5, 1)),
    "rate(x)": (np.array, rate),
    "rate(rate(x))": (np.array, lambda x: rate(rate(x))),
    "sign(rate(x))": (np.array, lambda x: np.sign(rate(x))),
    "signed_square(rate(clip(x, -inf, 2)))": (
        np.array,
        lambda x: rate(np.minimum(x, 2)) * np.abs(rate(np.minimum(x, 2))),
    ),
    "square(sin(abs(x)))": (np.array, lambda x: np.sin(np.abs(x)) ** 2),
    "unwrap(x)": (wrapped, np.array),
    "unwrap(clip(x, -4, 4))": (wrapped, np.array),
    "rate(unwrap(x, 8))": (lambda x: x % 8, rate),
    "yaw(x)": (wrapped, wrapped),
    "cos(yaw(x))": (wrapped, np.cos),
    "rate(unwrap(roll(x)))": (wrapped, rate),
}


@pytest.mark.parametrize("signal", LITERAL)
def test_a_signal_is_its_formula_and_its_error_covers_the_truth(signal):
    shown, meant = LITERAL[signal]
    rng = np.random.default_rng(0)
    x = 10 * np.sin(np.arange(600) / 20)
    assert Applied(signal).run(shown(x))[0] == pytest.approx(meant(x), abs=1e-8, nan_ok=True)
    noise = rng.choice([-0.0999999, 0.0999999], len(x))
    values, errors = Applied(signal, 0.1).run(shown(x + noise))
    share = np.abs(values - meant(x))[2:] / (errors[2:] + 1e-300)
    assert 0.4 < share.max() <= 1.0, "it holds, and is not far too wide"


def test_a_rate_covers_every_period_that_the_grid_allows():
    x = np.arange(5.0) ** 2
    values, errors = Applied("rate(x)").run(x, period=(0.009, 0.0105))
    ends = [np.diff(x) / 0.0105, np.diff(x) / 0.009]
    assert np.all((values - errors)[1:] <= ends[0])
    assert np.all((values + errors)[1:] >= ends[1])
    assert 2 * errors[1:] == pytest.approx(ends[1] - ends[0])
    assert np.isnan(Applied("rate(x)").run(x, period=UNKNOWN_PERIOD)[0]).all()


def test_a_doubt_about_an_input_is_carried_like_a_sensor_error():
    applied = Applied("rate(x)", 0.01)
    applied.of(0, 1.0, errors=[0.5, 0.0])
    assert applied.of(1, 1.0).errors == pytest.approx([52.0, 2.0])
    assert applied.of(2, 1.0).errors == pytest.approx([2.0, 2.0])


def test_a_saturated_input_is_exact():
    assert Applied("clip(x, -1, 1)", 0.1).of(0, 1.2).errors is None


def test_no_rate_spans_a_gap_a_missing_value_or_a_retraction():
    applied = Applied("rate(x)")
    outputs = [applied.of(k, math.inf if k == 4 else k, gap=k == 2).output for k in range(7)]
    applied.values.forget()
    outputs += [applied.of(k, k).output for k in (7, 8)]
    assert [k for k, value in enumerate(outputs) if not math.isnan(value)] == [1, 3, 6, 8]


def test_an_inputs_rate_goes_on_through_missed_outputs():
    applied = Applied("rate(x)")
    applied.of(0, 0.0)
    after = applied.of(2, 3.0, gap=True, missed=[sample(1, 1.0)._replace(output=math.nan)])
    assert (after.missed[0].inputs, after.inputs) == ([100.0], [200.0])
    assert math.isnan(after.output)


def test_unwrap_follows_the_messages_between_the_samples():
    angle = 2.5 * np.arange(100)
    assert Applied("unwrap(x)").run(wrapped(angle), stride=10)[0] == pytest.approx(angle[::10])


def test_unsigned_speeds_come_out_signed():
    speeds = np.array([-36, -900, math.nan, 20, 1e300, 30_000, 100, -32_000])
    logged = np.where(speeds < 0, speeds + 65536, speeds)
    expected = np.where(speeds > 1e6, math.nan, speeds)
    np.testing.assert_array_equal(Applied("unwrap(x, 65536)").run(logged)[0], expected)


def test_turns_count_from_zero_after_time_jumps_back_but_not_after_a_straggler():
    applied = Applied("unwrap(x, 10)")
    times = [(5, 2.0), (6, 21.0), (4, 1.0, True), (7, 22.0, True), (8, 23.0)]
    times += [(0, 31.0, True), (1, 32.0), (2, 38.0)]
    outputs = [applied.of(*each).output for each in times]
    np.testing.assert_array_equal(outputs, [2, 21, math.nan, 22, 23, math.nan, 2, 8])


@pytest.mark.parametrize("jitter", [0, PERIOD // 10])
def test_a_motor_is_identified_from_a_wrapping_counter_with_jittering_stamps(jitter):
    """The motor is simulated in continuous time. Its counter wraps several times in a sample."""
    rng = np.random.default_rng(0)
    gain, lag, stride = 2e6, 0.3, 10
    stream = Stream(
        output="rate(unwrap(y, 65536))",
        inputs=["clip(u, -1, 1)"],
        model__na=1,
        noise__bound=1e-3,
        noise__output_sensor=0.5,
        prior__lower=[-1.0, 0.0, 0.0],
        prior__upper=[0.0, gain, gain],
        sampling__period=stride * STEP,
    )
    position = speed = 0.0
    for k, u in enumerate(np.repeat(rng.uniform(-1.5, 1.5, 100), 4 * stride)):
        time = k * PERIOD + int(rng.integers(jitter + 1))
        stream.send(0, time, u)
        stream.send(1, time, float(round(position) % 65536))
        goal, decay = gain * np.clip(u, -1, 1), math.exp(-STEP / lag)
        position += goal * STEP + (speed - goal) * lag * (1 - decay)
        speed = goal + (speed - goal) * decay
    stream.channel.finish()
    assert (stream.last.rejected, stream.last.epoch) == (0, 0)
    assert stream.last.samples >= 380
    for found, true in zip(stream.channel.derived(), (gain, lag), strict=True):
        assert 0.99 * true < found.lower <= true <= found.upper < 1.01 * true
