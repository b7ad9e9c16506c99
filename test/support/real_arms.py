"""Other people's recordings of arms, with a simulated payload added to their real efforts."""

import numpy as np
import pinocchio as pin
from rosbags.highlevel import AnyReader
from scipy.ndimage import gaussian_filter1d

from support.arms import States
from support.bags import Messages

# The robot, the recording and the seconds to tune on, those to judge on, and the widest interval.
SPLITS = {
    "lwr4, 1 then 3": ("lwr4", "excite_1", (0, 99), "excite_3", (0, 99), 0.6),
    "lwr4, 3 then 2": ("lwr4", "excite_3", (0, 99), "excite_2", (0, 99), 0.6),
    "panda, first half": ("panda", "excite", (0, 10.5), "excite", (10.5, 99), 0.2),
    "panda, second half": ("panda", "excite", (10.5, 99), "excite", (0, 10.5), 0.2),
}


def states_of(bag, seconds=(0, 99)):
    with AnyReader([bag], default_typestore=Messages().store) as reader:
        found = [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()]
    time = np.array([e.header.stamp.sec + 1e-9 * e.header.stamp.nanosec for e in found])
    fields = (np.array([getattr(e, f) for e in found]) for f in ("position", "velocity", "effort"))
    states = States(found[0].name, time - time[0], *fields, 0 * time)
    return states.only((seconds[0] <= states.time) & (states.time <= seconds[1]))


def carrying(states, urdf, mass):
    """Return the states with a small body 10 cm beyond the last joint, by Pinocchio's RNEA."""
    model, count = pin.buildModelFromXML(urdf), len(states.names)
    for each in range(model.njoints):
        body = pin.Inertia(mass, np.array([0.02, 0.0, 0.1]), 0.002 * mass * np.eye(3))
        model.inertias[each] = body if each == count else pin.Inertia.Zero()
    smooth = gaussian_filter1d(states.velocity, 3, axis=0, mode="nearest")
    motion = states.position, smooth, np.gradient(smooth, axis=0) / np.diff(states.time).mean()
    rows, data = np.pad(motion, ((0, 0), (0, 0), (0, model.nv - count))), model.createData()
    added = [pin.rnea(model, data, *each)[:count].copy() for each in zip(*rows, strict=True)]
    return states._replace(effort=states.effort + added)
