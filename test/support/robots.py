"""A wheeled base and an arm's joint at work in MuJoCo, whose physics are not ours."""

from typing import NamedTuple

import mujoco
import numpy as np

from support.unknown_plants import write_table

STEP, GRAVITY = 0.001, 9.81
_BASE = """<mujoco><option timestep="{step}" integrator="implicitfast"/><worldbody>
<geom type="plane" size="500 5 1" friction="1.5"/>
<body pos="0 0 {radius}"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>
  <inertial pos="0 0 0" mass="{mass}" diaginertia="1 1 1"/>
  <body><joint name="wheel" axis="0 1 0" armature="{armature}" frictionloss="{friction}"
               solimpfriction="0.99 0.999 0.001"/>
    <geom type="sphere" size="{radius}" mass="0.001" friction="1.5"/></body></body></worldbody>
<actuator><general joint="wheel" gainprm="{torque}" biastype="affine" biasprm="0 0 -{braking}"/>
</actuator></mujoco>"""
_JOINT = """<mujoco><option timestep="{step}" integrator="implicitfast" gravity="0 0 -{gravity}"/>
<worldbody><body><joint name="joint" axis="0 1 0" armature="{armature}" damping="{damping}"
    frictionloss="{friction}" solimpfriction="0.99 0.999 0.001"
    limited="true" range="-3600 3600" solreflimit="0.1 1"/>
  <inertial pos="0 0 -{reach}" mass="{mass}" diaginertia="1e-6 1e-6 1e-6"/></body></worldbody>
<actuator>{actuator}</actuator></mujoco>"""


def _opened(text, **values):
    model = mujoco.MjModel.from_xml_string(text.format(step=STEP, **values))
    return model, mujoco.MjData(model)


class Base(NamedTuple):
    """A DC motor drives one wheel. Its speed follows a planner, under PI and feedforward."""

    mass: float
    radius: float
    armature: float
    friction: float
    torque: float
    """For each volt."""
    kv: float
    period: float
    ticks: int
    """Of the encoder, in a turn."""
    VOLTS = 24.0
    EVENTS = ("flat", "slope", "carpet", "cargo")

    @classmethod
    def drawn(cls, rng):
        mass, radius = rng.uniform(3, 40), rng.uniform(0.04, 0.12)
        weight = mass * GRAVITY * radius
        return cls(
            mass,
            radius,
            mass * radius**2 * rng.uniform(0.1, 0.6),
            weight * rng.uniform(0.015, 0.05),
            weight * rng.uniform(0.7, 2.0) / cls.VOLTS,
            cls.VOLTS * radius / rng.uniform(0.8, 2.0),
            rng.choice([0.01, 0.02]),
            rng.choice([2048, 4096, 16384]),
        )

    @property
    def truth(self):
        inertia = self.armature + (self.mass + 0.0014) * self.radius**2
        return {
            "ka": inertia / self.torque,
            "kv": self.kv,
            "ks": self.friction / self.torque,
            "load": 0.0,
        }

    def drive(self, path, rng, event="flat", onset=20.0, seconds=60):
        """Write `volts` and `speed`. A slope of up to 5 degrees begins over a second or two."""
        model, data = _opened(_BASE, braking=self.torque * self.kv, **self._asdict())
        time = np.arange(round(seconds / self.period)) * self.period
        corners = np.r_[0, rng.uniform(1.5, 4, seconds).cumsum()]
        goals = np.r_[0, rng.uniform(-0.25, 0.7, seconds) * (rng.random(seconds) > 0.1)]
        wanted = np.interp(time, corners, goals) * self.VOLTS / self.kv
        slope, entry = np.radians(rng.uniform(2, 5)) * rng.choice([-1, 1]), rng.uniform(0.5, 2)
        tick, count, integral, rows = 2 * np.pi / self.ticks, 0.0, 0.0, []
        for t, goal in zip(time.tolist(), wanted.tolist(), strict=True):
            if event == "slope":
                angle = slope * min(max((t - onset) / entry, 0), 1)
                model.opt.gravity[:] = -GRAVITY * np.sin(angle), 0, -GRAVITY * np.cos(angle)
            elif t >= onset > t - self.period:
                self._change(model, event)
            before, count = count, round(data.qpos[2] / tick)
            speed = (count - before) * tick / self.period
            integral = min(max(integral + 3 * self.kv * (goal - speed) * self.period, -15), 15)
            volts = self.kv * (goal + 0.4 * (goal - speed)) + integral
            data.ctrl[0] = volts = min(max(volts, -self.VOLTS), self.VOLTS)
            rows.append((volts, speed))
            mujoco.mj_step(model, data, round(self.period / STEP))
        return write_table(
            path, self.period, **dict(zip(("volts", "speed"), np.transpose(rows), strict=True))
        )

    def _change(self, model, event):
        if event == "carpet":
            model.dof_frictionloss[2] += 0.04 * self.mass * GRAVITY * self.radius
        elif event == "cargo":
            model.body_mass[1] *= 2
        elif event == "weak":  # it gets 40% less of each volt
            model.actuator_gainprm[0, 0] *= 0.6


class Joint(NamedTuple):
    """A link on a hinge makes smooth moves between poses, with rests between them."""

    mass: float
    reach: float
    armature: float
    damping: float
    friction: float
    frequency: float
    """Of its position loop."""
    period: float
    middle: float
    """The pose around which it works."""

    @classmethod
    def drawn(cls, rng):
        mass, reach = rng.uniform(1, 8), rng.uniform(0.1, 0.4)
        inertia, weight = mass * reach**2, mass * GRAVITY * reach
        return cls(
            mass,
            reach,
            inertia * rng.uniform(0.1, 1),
            weight * rng.uniform(0.02, 0.4),
            weight * rng.uniform(0.02, 0.2),
            rng.uniform(15, 35),
            rng.choice([0.002, 0.004, 0.005]),
            rng.uniform(-2, 2),
        )

    @property
    def inertia(self):
        return self.armature + self.mass * self.reach**2

    @property
    def gains(self):
        return self.inertia * self.frequency**2, 1.4 * self.inertia * self.frequency

    @property
    def truth(self):
        weight = self.mass * GRAVITY * self.reach
        constants = {"ka": self.inertia, "kv": self.damping, "ks": self.friction, "load": 0.0}
        return constants | {"kg_sin": weight, "kg_cos": 0.0, "kg": weight}

    @property
    def truth_as_a_servo(self):
        """Without gravity, which a servo's equation has no term for."""
        kp, kd = self.gains
        constants = {
            "c1": (kd + self.damping) / kp,
            "c2": self.inertia / kp,
            "ks": self.friction / kp,
        }
        return constants | {"c0": 0.0, "load": 0.0}

    def _targets(self, rng, seconds):
        """Minimum-jerk moves."""
        parts, pose = [np.full(round(0.5 / self.period), self.middle)], self.middle
        while sum(map(len, parts)) < seconds / self.period:
            goal = self.middle + rng.uniform(-1.2, 1.2)
            s = np.linspace(0, 1, round(rng.uniform(0.8, 2.0) / self.period))
            rest = np.full(round(rng.uniform(0.1, 0.6) / self.period), goal)
            parts, pose = (
                [*parts, pose + (goal - pose) * s**3 * (10 - 15 * s + 6 * s**2), rest],
                goal,
            )
        return np.concatenate(parts)[: round(seconds / self.period)]

    def under_torque(self, path, rng, seconds=40):
        """Write `torque`, `speed` and `angle`. A PD loop in the computer gives the torque."""
        model, data = _opened(
            _JOINT, gravity=GRAVITY, actuator='<motor joint="joint"/>', **self._asdict()
        )
        data.qpos[0], (kp, kd), rows = self.middle, self.gains, []
        targets = self._targets(rng, seconds)
        noises = rng.normal(0, (0.003, 2e-5), (len(targets), 2)).tolist()
        for target, (on_speed, on_angle) in zip(targets.tolist(), noises, strict=True):
            speed, angle = data.qvel[0] + on_speed, data.qpos[0] + on_angle
            data.ctrl[0] = torque = kp * (target - angle) - kd * speed
            rows.append((torque, speed, angle))
            mujoco.mj_step(model, data, round(self.period / STEP))
        columns = dict(zip(("torque", "speed", "angle"), np.transpose(rows), strict=True))
        return write_table(path, self.period, **columns)

    def as_a_servo(self, path, rng, gravity, event="", seconds=40):
        """Write `target` and `position`. Return when the event comes, which is in a move.

        In a collision it meets something soft. A push lasts half a second, and is as strong as
        the link's weight.
        """
        kp, kd = self.gains
        actuator = f'<position joint="joint" kp="{kp}" kv="{kd}"/>'
        model, data = _opened(
            _JOINT, gravity=GRAVITY * gravity, actuator=actuator, **self._asdict()
        )
        data.qpos[0], targets, positions = self.middle, self._targets(rng, seconds), []
        speeds = np.gradient(targets) / self.period
        onset = len(targets) // 2 + int(np.argmax(np.abs(speeds[len(targets) // 2 :]) > 0.5))
        for k, target in enumerate(targets.tolist()):
            if event == "jam" and k == onset:
                model.dof_frictionloss[0] = 1e5
            if event == "collision" and k == onset:
                model.jnt_range[0] = sorted([data.qpos[0], -100 * np.sign(speeds[onset])])
            if event == "push":
                force = self.mass * GRAVITY * self.reach * np.sign(speeds[onset])
                data.qfrc_applied[0] = -force * (0 <= (k - onset) * self.period < 0.5)
            positions.append(data.qpos[0])
            data.ctrl[0] = target
            mujoco.mj_step(model, data, round(self.period / STEP))
        tick = 2 * np.pi / 2**16
        write_table(
            path, self.period, target=targets, position=tick * np.round(np.array(positions) / tick)
        )
        return onset * self.period
