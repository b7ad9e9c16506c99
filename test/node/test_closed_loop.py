"""Designed gains in a real loop over DDS, around a motor with friction, a delay and a limit."""

import numpy as np
import pytest
from std_msgs.msg import Float64

from interval_estimator_ros.control import design, frequency_band
from support.mechanisms import Mechanism

PERIOD, CRUISE, STEP, SETTLING = 0.01, 0.65, 0.15, 150
MOTOR = Mechanism(2.0, 0.25, PERIOD, 0.002, {"friction": 0.08, "delay": 3.5, "saturation": 0.8})


def test_the_step_response_is_as_predicted(rig):
    rng = np.random.default_rng(0)
    band = frequency_band(period=PERIOD, **MOTOR.run(rng, MOTOR.commands(rng, 60)))
    gains = design(band)
    times, outputs = gains.step
    predicted = np.interp(np.arange(80) * PERIOD, np.r_[0, times], np.r_[0, outputs[0, 0]])
    commands, speeds, errors = [], [], []

    def motor(message):
        """Each command lasts a period, and the speed at its end is the answer."""
        commands.append(message.data)
        speed = MOTOR.run(np.random.default_rng(1), np.append(commands, 0.0))["y"][-1]
        sensor.publish(Float64(data=speed))

    def controller(message):
        speeds.append(message.data)
        errors.append(CRUISE + STEP * (len(speeds) > SETTLING) - message.data)
        if len(speeds) < SETTLING + len(predicted):
            drive.publish(Float64(data=gains.kp * errors[-1] + gains.ki * sum(errors) * PERIOD))

    rig.node.create_subscription(Float64, "command", motor, 10)
    rig.node.create_subscription(Float64, "speed", controller, 10)
    sensor, drive = (rig.publisher(Float64, topic) for topic in ("speed", "command"))
    sensor.publish(Float64())
    rig.wait(lambda: len(speeds) == SETTLING + len(predicted), "the step's end")
    assert max(commands[:SETTLING]) > MOTOR.effects["saturation"]
    assert (np.array(speeds[SETTLING:]) - CRUISE) / STEP == pytest.approx(predicted, abs=0.12)
    assert 1.05 < predicted.max() < 1.45
