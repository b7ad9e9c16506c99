"""What tuning takes from a signal's text."""

import pytest

from interval_estimator_ros.signals.named import NamedSignal, Quantity
from interval_estimator_ros.signals.parsing import parse


def named(text):
    return NamedSignal.of(parse(text))


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("/velocity_controller/state.position[0]", Quantity.POSITION),
        ("/joint_states.position[speed_joint]", Quantity.POSITION),
        ("yaw(/imu.orientation)", Quantity.POSITION),
        ("rate(/joint_states.position[elbow])", Quantity.VELOCITY),
        ("/odom.twist.twist.angular.z", Quantity.VELOCITY),
        ("pitch_rate", Quantity.VELOCITY),
        ("/controller/level", None),
        ("range", None),
    ],
)
def test_the_quantity(text, quantity):
    assert named(text).quantity is quantity


def test_functions_go_on_and_come_off():
    signal = named("clip(abs(/cmd.data[2]), 0, 1)").within("deadzone", "0", "0.1")
    assert signal == named("deadzone(clip(abs(/cmd.data[2]), 0, 1), 0, 0.1)")
    assert signal.without({"clip", "deadzone"}) == named("abs(/cmd.data[2])")
    assert (signal.source, signal.joint) == ("/cmd.data[2]", "")
    assert named("rate(/states[0].position['2nd'])").joint == "2nd"
