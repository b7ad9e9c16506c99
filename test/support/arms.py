"""Whole arms at work in MuJoCo, whose physics are not ours, with their URDFs and their bags."""

from typing import NamedTuple

import mujoco
import numpy as np

from support.bags import START, Messages
from support.commands import analyzed, command

STEP, SUBSTEPS, GRAVITY = 0.005, 2, 9.81
_BANDWIDTH = 40.0  # of the controller, in rad/s
_PICK_SECONDS = 0.2
X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


class Link(NamedTuple):
    """A joint, and the rod from there to the next one. It works within `swing` of `home`."""

    name: str
    axis: tuple
    rod: tuple
    mass: float
    friction: float
    home: float
    swing: float
    kind: str = "revolute"

    @property
    def rotor(self):
        return 0.02 + 0.1 * self.friction

    @property
    def by_load(self):
        """The share of the load that adds to the dry friction."""
        return min(self.friction / 150, 0.03)


# Six joints with gearboxes, seven with torque sensors behind theirs, and a SCARA.
KINDS = {
    "six": (
        Link("pan", Z, (0, 0.14, 0.1), 3.5, 7.0, 0.0, 1.2),
        Link("lift", Y, (0, -0.12, 0.42), 7.5, 7.0, 0.5, 0.5),
        Link("elbow", Y, (0, 0, 0.38), 2.5, 5.0, 1.2, 0.6),
        Link("tilt", Y, (0, 0.12, 0), 1.2, 1.2, 0.8, 0.8),
        Link("turn", Z, (0, 0, 0.1), 1.2, 1.2, 0.5, 0.9),
        Link("roll", Y, (0, 0.1, 0), 0.4, 1.0, 0.0, 1.2, "continuous"),
    ),
    "seven": (
        Link("a1", Z, (0, 0, 0.2), 3.4, 0.4, 0.0, 1.2),
        Link("a2", Y, (0, 0, 0.2), 3.4, 0.5, 0.4, 0.5),
        Link("a3", Z, (0.07, 0, 0.2), 3.0, 0.4, 0.0, 0.7),
        Link("a4", Y, (-0.07, 0, 0.2), 2.7, 0.4, 1.3, 0.5),
        Link("a5", Z, (0, 0, 0.19), 1.7, 0.2, 0.0, 0.9),
        Link("a6", Y, (0.06, 0, 0.08), 1.6, 0.15, 0.9, 0.7),
        Link("a7", Z, (0, 0, 0.1), 0.4, 0.1, 0.0, 1.2),
    ),
    "scara": (
        Link("shoulder", Z, (0.35, 0, 0.08), 7.0, 4.0, 0.0, 1.0),
        Link("forearm", Z, (0.3, 0, 0), 6.0, 2.5, 1.2, 0.7),
        Link("quill", Z, (0, 0, -0.15), 1.5, 3.0, 0.0, 0.1, "prismatic"),
        Link("spin", Z, (0.03, 0, -0.05), 0.5, 0.3, 0.0, 1.5, "continuous"),
    ),
}


def _words(numbers):
    return " ".join(f"{each:.9g}" for each in numbers)


def _inertia(link, mass):
    """That of a rod with a radius of 5 cm, about its middle."""
    squares = np.square(link.rod)
    return mass * ((squares.sum() - squares) / 12 + 0.05**2 / 2)


class States(NamedTuple):
    """What a driver publishes, with shape (messages, joints), and the payload's true mass."""

    names: list
    time: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    effort: np.ndarray
    payload: np.ndarray

    def entries(self, messages, joints=slice(None), late=0):
        """Yield the messages of some joints, for `Messages.write`."""
        names = np.array(self.names)[joints].tolist()
        fields = [np.ascontiguousarray(e[:, joints] if e.size else e) for e in self[2:5]]
        for time, *values in zip(self.time.tolist(), *fields, strict=True):
            stamp = START + round(time * 1e9)
            state = messages.make("sensor_msgs/JointState", messages.header(stamp), names, *values)
            yield "/joint_states", stamp + 100_000 + late, state

    def write(self, path, *others):
        """`others` are further entries, which come first."""
        messages = Messages()
        return messages.write(path, (*others, *self.entries(messages)))

    def without(self, field):
        return self._replace(**{field: np.zeros((len(self.time), 0))})

    def only(self, chosen):
        return States(self.names, *(each[chosen] for each in self[1:]))


class Arm(NamedTuple):
    """Its friction also grows with the load and near rest, and its efforts have ripple."""

    links: tuple
    stated: np.ndarray
    """The URDF's masses."""
    noise: float = 0.02
    """That of each effort, as a share of its joint's friction and load."""
    gravity: tuple = (0.0, 0.0, -GRAVITY)

    @classmethod
    def drawn(cls, rng, kind):
        size = rng.uniform(0.8, 1.2)
        links = tuple(
            each._replace(
                rod=tuple(size * np.array(each.rod)),
                mass=each.mass * size**2 * rng.uniform(0.8, 1.2),
                friction=each.friction * rng.uniform(0.6, 1.4),
            )
            for each in KINDS[kind]
        )
        masses = np.array([each.mass for each in links])
        return cls(links, masses * rng.uniform(0.8, 1.2, len(links)), rng.uniform(0.01, 0.04))

    @property
    def mass(self):
        return sum(each.mass for each in self.links)

    def urdf(self, more=""):
        """`more` is the text of further links and joints."""
        parts, parent, origin = ['<link name="base"/>'], "base", (0, 0, 0.1)
        for link, mass in zip(self.links, self.stated, strict=True):
            xx, yy, zz = _inertia(link, mass)
            parts.append(
                f'<link name="{link.name}_link"><inertial><mass value="{mass}"/>'
                f'<origin xyz="{_words(np.array(link.rod) / 2)}"/><inertia ixx="{xx}" iyy="{yy}" '
                f'izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
                + joint(link.name, link.kind, parent, f"{link.name}_link", origin, link.axis)
            )
            parent, origin = f"{link.name}_link", link.rod
        parts.append('<link name="tool"/>' + joint("flange", "fixed", parent, "tool", origin))
        return "\n".join(['<robot name="arm">', *parts, more, "</robot>"])

    def _model(self):
        text, origin = "", (0, 0, 0.1)
        for link in self.links:
            kind = "slide" if link.kind == "prismatic" else "hinge"
            text += (
                f'<body pos="{_words(origin)}"><joint type="{kind}" axis="{_words(link.axis)}" '
                f'armature="{link.rotor}" damping="{link.friction}" '
                f'frictionloss="{link.friction}" solimpfriction="0.99 0.999 0.001"/>'
                f'<inertial pos="{_words(np.array(link.rod) / 2)}" mass="{link.mass}" '
                f'diaginertia="{_words(_inertia(link, link.mass))}"/>'
            )
            origin = link.rod
        text += f'<body pos="{_words(origin)}"><inertial pos=".01 .02 .03" mass="1e-6" '
        text += 'diaginertia="1e-9 2e-9 2e-9"/>' + "</body>" * (len(self.links) + 1)
        options = f'timestep="{STEP / SUBSTEPS}" gravity="{_words(self.gravity)}"'
        return mujoco.MjModel.from_xml_string(
            f"<mujoco><option {options}/><worldbody>{text}</worldbody></mujoco>"
        )

    def plan(self, rng, seconds, spread=1.0):
        """Return smooth moves from pose to pose, and the step at which each pause begins."""
        home, swing = np.array([(each.home, each.swing) for each in self.links]).T
        here, parts, pauses = home, [np.tile(home, (100, 1))], []
        while (steps := sum(map(len, parts))) < seconds / STEP:
            there = home + spread * swing * rng.uniform(-1, 1, len(home))
            s = np.linspace(0, 1, round(rng.uniform(1.2, 3.0) / STEP))[:, None]
            parts.append(here + (there - here) * s**3 * (10 - 15 * s + 6 * s**2))
            pauses.append(steps + len(s))
            parts.append(np.tile(here := there, (round(rng.uniform(0.4, 1.0) / STEP), 1)))
        return np.vstack(parts)[: round(seconds / STEP)], pauses

    def work(self, rng, seconds, masses=(0.0,), spread=1.0, push=None, warmth=1.0, every=2):
        """Return the states, at one in `every` steps.

        It takes the next of the `masses` in every fourth pause. A `push` is the time and the force
        of one that lasts half a second. Friction is `warmth` times the usual.
        """
        model = self._model()
        data, (wanted, pauses) = mujoco.MjData(model), self.plan(rng, seconds, spread)
        speeds = np.gradient(wanted, STEP, axis=0)
        ahead = np.gradient(speeds, STEP, axis=0) + _BANDWIDTH * (_BANDWIDTH * wanted + 2 * speeds)
        payload = np.full(len(wanted), float(masses[0]))
        for start, before, after in zip(pauses[3::4], masses, masses[1:], strict=False):
            share = (np.arange(len(payload[start:])) * STEP / _PICK_SECONDS).clip(0, 1)
            payload[start:] = before + (after - before) * share
        friction = warmth * np.array([each.friction for each in self.links])
        by_load = warmth * np.array([each.by_load for each in self.links])
        model.dof_damping[:] *= warmth
        q, v, bias, force = data.qpos, data.qvel, data.qfrc_bias, data.qfrc_applied
        q[:], held, loss = wanted[0], None, model.dof_frictionloss
        rows, pushed = np.empty((3, *wanted.shape)), push and round(push[0] / STEP)
        mujoco.mj_forward(model, data)
        for k, mass in enumerate(payload.tolist()):
            if mass != held:
                if not held:
                    model.body_ipos[-1] = rng.uniform(-0.06, 0.06, 3)
                model.body_mass[-1] = (held := mass) + 1e-6
                model.body_inertia[-1] = (mass + 1e-6) * np.array([0.002, 0.003, 0.004])
            if push and k in (pushed, pushed + round(0.5 / STEP)):
                data.xfrc_applied[-1, :3] = np.array(push[1]) * (k == pushed)
            mujoco.mj_mulM(model, data, force, ahead[k] - _BANDWIDTH * (_BANDWIDTH * q + 2 * v))
            force += bias + friction * speeds[k]
            loss[:] = friction * (1 + 0.3 * np.exp(-((v / 0.04) ** 2)))
            loss += by_load * np.abs(bias)
            rows[0, k], rows[1, k], rows[2, k] = q, v, force
            mujoco.mj_step(model, data, SUBSTEPS)
        q, v, effort = rows
        effort[1:] = (effort[1:] + effort[:-1]) / 2  # each is held until the next step
        noise = self.noise * (friction + 0.1 * np.abs(effort).mean(axis=0))
        effort += noise * (rng.standard_normal(q.shape) + np.sin(100 * q))
        q, v = np.round(q * 2**16) / 2**16, v + 0.002 * rng.standard_normal(q.shape)
        names, time = [each.name for each in self.links], STEP * np.arange(len(q))
        return States(names, time, q, v, effort, payload).only(slice(None, None, every))


def joint(name, kind, parent, child, origin=(0, 0, 0), axis=Z, more=""):
    """Return a URDF's joint."""
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{_words(origin)}"/><axis xyz="{_words(axis)}"/>{more}'
        '<limit lower="-6" upper="6" effort="100" velocity="3"/></joint>'
    )


class TunedArm:
    """Runs `tune --model arm` as a user would."""

    def __init__(self, folder, urdf, *data, options=()):
        self.urdf, self.file = folder / "arm.urdf", folder / "arm.yaml"
        self.urdf.write_text(urdf)
        words = ["--model=arm", "--urdf", self.urdf, "--write", self.file, *options]
        self.outcome = command("tune", *data, *words)
        self.said = " ".join((self.outcome.out + self.outcome.err).split())

    def result(self, data, *options):
        """Return the ends of the mass, the health, and all that `analyze` says."""
        assert self.outcome.code == 0, self.said
        result = analyzed(data, self.file, *options)
        (mass,) = result["parameters"]
        return (mass["lower"], mass["upper"]), result["health"], result
