"""Writes the simulated recordings of examples.md into a new folder: example_data.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
START = 1_700_000_000 * 10**9


def steps(rng, count, hold, size):
    """Return a command that takes a new value within +-size every `hold` samples."""
    return np.repeat(rng.uniform(-size, size, count // hold + 1), hold)[:count]


def lag(u, gain, time_constant, period, friction=0.0):
    """Return the speed of a motor with this input."""
    y, share = np.zeros(len(u)), 1 - np.exp(-period / time_constant)
    for k in range(len(u) - 1):
        y[k + 1] = y[k] + share * (gain * (u[k] - friction * np.sign(y[k])) - y[k])
    return y


def make(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def header(time):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(time, 10**9)), "")


def twist(speed):
    vectors = (make("geometry_msgs/Vector3", x, 0.0, 0.0) for x in (speed, 0.0))
    return make("geometry_msgs/Twist", *vectors)


def odometry(time, speed):
    place = make("geometry_msgs/Point", 0.0, 0.0, 0.0)
    pose = make("geometry_msgs/Pose", place, make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0))
    pose = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    motion = make("geometry_msgs/TwistWithCovariance", twist(speed), np.zeros(36))
    return make("nav_msgs/Odometry", header(time), "", pose, motion)


def write_bag(path, entries):
    with Writer(path, version=8) as bag:
        topics = {}
        for topic, time, message in entries:
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = bag.add_connection(topic, kind, typestore=STORE)
            bag.write(topics[topic], time, STORE.serialize_cdr(message, kind))


def base(rng, gain):
    """A minute of driving. The base is limited to 0.6 m/s, and reacts 60 ms late."""
    command = steps(rng, 3000, 75, 0.8)
    acting = np.r_[np.zeros(3), command[:-3]].clip(-0.6, 0.6)
    speed = lag(acting, gain, 0.25, 0.02) + rng.normal(0, 0.01, 3000)
    for k in range(3000):
        time = START + k * 20_000_000
        yield "/odom", time, odometry(time, speed[k])
        if k % 5 == 0:
            yield "/cmd_vel", time + 1_000_000, twist(command[k])


def arm(rng):
    """Half a minute of three joints under torque steps, and a gripper that stands still."""
    joints = {"shoulder": (0.5, 0.3), "elbow": (1.2, 0.2), "wrist": (3.0, 0.1)}
    efforts = [steps(rng, 3000, 100, 1 / gain) for gain, _ in joints.values()]
    speeds = [lag(u, *each, 0.01) for u, each in zip(efforts, joints.values(), strict=True)]
    speeds = np.array(speeds) + rng.normal(0, 0.01, (3, 3000))
    efforts, speeds = (np.column_stack([*each, np.zeros(3000)]) for each in (efforts, speeds))
    for k in range(3000):
        time, values = START + k * 10_000_000, (np.zeros(0), speeds[k], efforts[k])
        state = make("sensor_msgs/JointState", header(time), [*joints, "gripper"], *values)
        yield "/joint_states", time, state


def motor(rng):
    """A minute of a motor with ks 0.6 V, kv 0.05 V s/rad and ka 0.01 V s^2/rad."""
    volts = steps(rng, 6000, 100, 10.0)
    volts += np.sign(volts)  # enough to keep it turning
    speed = lag(volts, 1 / 0.05, 0.01 / 0.05, 0.01, 0.6) + rng.normal(0, 1.0, 6000)
    return np.column_stack([np.arange(6000) * 0.01, volts, speed])


def main():
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    folder.mkdir()
    write_bag(folder / "base", base(rng, 0.95))
    write_bag(folder / "base_worn", base(rng, 0.65))
    write_bag(folder / "arm", arm(rng))
    names = "time (s),volts,speed"
    np.savetxt(folder / "motor.csv", motor(rng), "%.4f", ",", header=names, comments="")


if __name__ == "__main__":
    main()
