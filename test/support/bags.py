"""Writes small and large bags, for the tests and the benchmarks of the offline tools."""

from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START = 1_700_000_000 * 10**9
MILLISECOND = 10**6


class Messages:
    """Makes messages. `definitions` maps the names of further types to their text."""

    def __init__(self, ros1=False, definitions=()):
        self.ros1 = ros1
        self.store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
        for name, text in dict(definitions).items():
            self.store.register(get_types_from_msg(text, name))

    def make(self, name, *fields):
        return self.store.types[name.replace("/", "/msg/")](*fields)

    def header(self, time):
        stamp = self.make("builtin_interfaces/Time", *divmod(time, 10**9))
        return self.make("std_msgs/Header", *([0] * self.ros1), stamp, "")

    def number(self, value):
        return self.make("std_msgs/Float64", value)

    def twist(self, time, speed):
        linear, angular = (self.make("geometry_msgs/Vector3", x, 0.0, 0.0) for x in (speed, 0.0))
        twist = self.make("geometry_msgs/Twist", linear, angular)
        return self.make("geometry_msgs/TwistStamped", self.header(time), twist)

    def joints(self, time, **velocities):
        values, none = np.array(list(velocities.values())), np.zeros(0)
        header = self.header(time)
        return self.make("sensor_msgs/JointState", header, list(velocities), none, values, none)

    def stamped(self, u, y, period=10 * MILLISECOND, prefix=""):
        """Yield /cmd.twist.linear.x and /joint_states.velocity[knee], received a little late."""
        for k, (command, speed) in enumerate(zip(u.tolist(), y.tolist(), strict=True)):
            time = START + k * period
            state = self.joints(time, hip=0.0, knee=speed)
            yield f"{prefix}/joint_states", time + period // 10, state
            yield f"{prefix}/cmd", time + period // 5, self.twist(time, command)

    def plain(self, u, y, period=10 * MILLISECOND):
        """Yield /u and /y, which have no stamps."""
        for k, (command, output) in enumerate(zip(u.tolist(), y.tolist(), strict=True)):
            yield "/y", START + k * period, self.number(output)
            yield "/u", START + k * period + period // 10, self.number(command)

    def write(self, path, entries, storage="sqlite3", compression=None):
        """Write (topic, receive time, message) entries, and return the path."""
        if self.ros1:
            writer, serialize = rosbag1.Writer(path), self.store.serialize_ros1
            if compression:
                writer.set_compression(writer.CompressionFormat[compression.upper()])
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
            serialize = self.store.serialize_cdr
            if compression:
                mode = rosbag2.CompressionMode[compression.upper()]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        connections = {}
        with writer:
            for topic, time, message in entries:
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], time, serialize(message, kind))
        return Path(path)
