"""A part of node.py: seven joints at 1 kHz as one arm, beside a subscriber that does nothing."""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from interval_estimator_ros.msg import ParameterInterval
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

import checkout  # noqa: F401
from support.arms import Arm, States, TunedArm
from support.bags import START
from support.ros import Rig, figures, stamped

RATE = 1000
BARE = """import rclpy
from sensor_msgs.msg import JointState
rclpy.init()
node = rclpy.create_node("bare")
node.create_subscription(JointState, "bare", lambda _: None, 2000)
rclpy.spin(node)"""


def at_rate(states):
    """Return them with straight lines between the simulation's steps."""
    times = np.arange(0, states.time[-1], 1 / RATE)
    fields = (np.transpose([np.interp(times, states.time, e) for e in f.T]) for f in states[2:5])
    return States(states.names, times, *fields, np.interp(times, states.time, states.payload))


def whole_arm(seconds):
    """Both get the same messages by turns, a second at a time. The arm picks and drops 1 kg."""
    rng = np.random.default_rng(0)
    arm = Arm.drawn(rng, "seven")
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        bag, start = at_rate(arm.work(rng, 60, every=1)).write(rig.folder / "bag"), time.monotonic()
        tuned = TunedArm(rig.folder, arm.urdf(), bag, options=["--payload", 0, 2])
        tuning = (time.monotonic() - start) / 60
        work = at_rate(arm.work(rng, seconds + 1.1, [0.0, 1.0] * seconds, every=1))
        messages = [
            serialize_message(
                stamped(
                    JointState(name=work.names, position=q, velocity=v, effort=effort),
                    START + round(moment * 1e9),
                )
            )
            for moment, q, v, effort in zip(*(each.tolist() for each in work[1:5]), strict=True)
        ]
        nodes = (
            rig.program("estimator", "--config", tuned.file),
            rig.run(sys.executable, "-c", BARE),
        )
        answers = rig.listen(ParameterInterval, "/interval_estimator/interval")
        publishers = [rig.publisher(JointState, each) for each in ("/joint_states", "/bare")]
        cpu = np.zeros((seconds + 1, 2))
        for turn, index in np.ndindex(cpu.shape):
            process, start = psutil.Process(nodes[index].pid), time.monotonic()
            before = sum(process.cpu_times()[:2])
            for step, message in enumerate(messages[turn * RATE :][:RATE]):
                time.sleep(max(start + step / RATE - time.monotonic(), 0.0))
                publishers[index].publish(message)
            rig.wait_until(time.monotonic() + 0.2)
            cpu[turn, index] = sum(process.cpu_times()[:2]) - before
        rig.wait_until(time.monotonic() + 2.0)
        counts, (mass,) = figures(rig.wait_for_diagnosis("")), answers[-1].parameters
    ours, bare = cpu[1:].mean(axis=0) / RATE * 1e6
    print("| CPU for each message | Bare subscriber | Ratio | Lost | Samples | Mass | Tuning |")
    print("|---|---|---|---|---|---|---|")
    print(
        f"| {ours:.0f} µs | {bare:.0f} µs | {ours / bare:.2f} | {counts['lost']} | "
        f"{len(answers)} of {50 * (seconds + 1)} | {work.payload[-200]:g} in [{mass.lower:.2f}, "
        f"{mass.upper:.2f}] | {tuning:.2f} of the recording's length |"
    )
