"""Stamps, clocks and sampling periods, over real DDS."""

import time

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from interval_estimator_ros.settings.units import SECOND
from support.plants import paper_example, simulate
from support.ros import Plant, stamped, time_of
from support.streams import PERIOD, START

RUN = paper_example(0, 1500)


@pytest.mark.parametrize("origin", [None, 7 * SECOND], ids=["zero", "another clock"])
def test_unusable_stamps_give_way_to_publish_times(rig, origin):
    rig.start()
    plant = Plant(rig, RUN)
    # Slowly, so that a busy machine cannot send an input half a period late.
    start, period = time.monotonic(), SECOND // 10
    for k in range(300):
        rig.wait_until(start + k * period / SECOND)
        plant.inputs.publish(stamped(plant.input(k), origin + k * period if origin else 0))
        plant.outputs.publish(stamped(plant.output(k), START + k * period))
        if rig.intervals and rig.intervals[-1].samples >= 30:
            break
    rig.assert_sound(least_used=0.8 * len(rig.intervals))
    assert rig.wait_for_diagnosis("not on one clock" if origin else "").values[0].value == "publish"


def test_stamps_that_jump_back_start_an_epoch(rig):
    rig.start()
    plant = Plant(rig, RUN)
    plant.play(range(300))
    rig.wait_for_sample(299)
    plant.play(range(200))
    rig.wait_for_sample(199)
    rig.assert_sound(least_used=485, epoch=1)
    rig.wait_for_diagnosis("time jumped back")


def test_simulated_time_with_a_pause_other_rates_and_a_jump_back(rig):
    theta = [-np.exp(-0.01 / 0.05), 0.5]
    run = simulate(theta, 1, RUN.u, np.random.default_rng(0).uniform(-0.01, 0.01, 1500))
    settings = {
        "model__na": 1,
        "model__nb": 1,
        "noise__bound": 0.01,
        "output": "y",
        "inputs": ["u"],
    }
    rig.start("-p", "use_sim_time:=true", **settings)
    rig.wait_for_diagnosis("Waiting for /clock")
    clock = rig.publisher(Clock, "/clock")
    inputs, outputs = (rig.publisher(Float64, topic) for topic in "uy")

    def set_clock(now):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(now, SECOND)
        clock.publish(message)

    def play(samples, wall_period):
        for k in samples:
            set_clock(START + k * PERIOD)
            inputs.publish(Float64(data=run.u[k]))
            outputs.publish(Float64(data=run.y[k]))
            set_clock(START + k * PERIOD)
            rig.wait_until(time.monotonic() + wall_period)
        return rig.wait_for_sample(samples[-1])

    play(range(60), 0.03)
    rig.wait_for_diagnosis("is silent")  # the pause
    last = play(range(60, 200), 0.002)
    assert last.samples >= 190
    assert 0.049 < last.derived[1].lower <= 0.05 <= last.derived[1].upper < 0.051
    play(range(100), 0.002)
    rig.assert_sound(least_used=280, epoch=1, theta=theta)


def test_a_sampling_period_and_a_publishing_period(rig):
    fast = RUN._replace(u=np.repeat(RUN.u, 5), y=np.repeat(RUN.y, 5))
    fast.y[5 * 103] += 9.0
    rig.start(sampling__period=0.05, publish__period=0.5)
    Plant(rig, fast).play(range(1001))
    last = rig.wait_for_sample(1000)
    published = [(time_of(message) - START) // PERIOD for message in rig.intervals]
    assert published == sorted([*range(0, 1001, 50), 5 * 103])
    assert (last.samples >= 195, last.rejected) == (True, 1)
    assert last.parameters[0].lower <= -1.4 <= last.parameters[0].upper
