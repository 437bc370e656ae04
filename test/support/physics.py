"""Two bases in MuJoCo, to use in place of the simple plant: `Conditions(plant=WheeledBase)`.

A controller ramps the command and sets each wheel's speed, a PI loop with limited torque follows
that, and friction does the rest. Odometry comes from the wheels alone, so it slips and drifts.
Only the floor is in MuJoCo: the drive judges contact from the true pose.
"""

import math
from dataclasses import dataclass
from functools import cache

import mujoco

from backup_cbf_ros.sim.ground.plant import Motor

STEP = 0.005  # s
FRICTION = 0.9  # of rubber on a dry floor
_WEAR = 0.001  # share by which the left wheels are smaller than the controller believes
_SAG = 4.2  # m/s^2: how far a tyre sinks under load, over the square of its give
_RESET_TIME = 0.06  # s, of the wheel loop's integral


@dataclass(frozen=True)
class Chassis:
    mass: float  # kg, without the wheels
    inertia: tuple[float, float, float]  # kg m^2
    centre: tuple[float, float]  # m, of mass: ahead of the origin, and above the axles
    wheel_radius: float  # m
    wheel_mass: float  # kg
    rotor_inertia: float  # kg m^2, through the gears
    give: float  # s, the time constant of a tyre's contact: a hard one hops as it skids
    track: float  # m
    axles: tuple[float, ...]  # m ahead of the origin
    caster: float | None  # the same
    track_multiplier: float  # the controller's allowance for skidding
    torque: float  # N m at each wheel, at most
    gain: float  # N m per rad/s
    ramps: tuple[Motor, Motor]  # of the speed and the turn rate


# Sized as config/turtlebot4.yaml: its firmware's ramps, not its tyres, limit it.
TWO_WHEEL = Chassis(
    mass=3.7, inertia=(0.045, 0.045, 0.05), centre=(0.04, 0.04), wheel_radius=0.036,
    wheel_mass=0.1, rotor_inertia=0.002, give=0.01, track=0.233, axles=(0.0,), caster=0.125,
    track_multiplier=1.0, torque=0.3, gain=0.4,
    ramps=(Motor(0.95, 0.88, 0.06), Motor(8.1, 7.5, 0.06)),
)  # fmt: skip
# Sized as config/jackal.yaml: its controller asks for 20 m/s^2, which no tyre gives.
SKID_STEER = Chassis(
    mass=15.0, inertia=(0.28, 0.35, 0.4), centre=(0.0, 0.03), wheel_radius=0.098,
    wheel_mass=0.5, rotor_inertia=0.02, give=0.05, track=0.376, axles=(0.131, -0.131), caster=None,
    track_multiplier=1.5, torque=5.0, gain=4.0,
    ramps=(Motor(20.0, 20.0, 0.05), Motor(27.0, 24.0, 0.05)),
)  # fmt: skip


class WheeledBase:
    """Two wheels and a caster for a round robot, or else a skid-steer. `grip` scales friction."""

    def __init__(self, values, start, grip=1.0):
        self._chassis = chassis = TWO_WHEEL if values["robot.radius"] else SKID_STEER
        self._model = _model(chassis, grip)
        self._data = data = mujoco.MjData(self._model)
        x, y, yaw = (float(value) for value in start[:3])
        if any(start[3:]):
            raise ValueError("a base in MuJoCo starts at rest")
        data.qpos[:2], data.qpos[3:7] = (x, y), (math.cos(yaw / 2), 0, 0, math.sin(yaw / 2))
        mujoco.mj_step(self._model, data, 40)  # it settles on its tyres
        self._qpos, self._qvel, self._ctrl = data.qpos, data.qvel, data.ctrl
        self._setpoint, self._integrals = [0.0, 0.0], [0.0, 0.0]
        self._targets, self._wheels = [0.0, 0.0], [0.0, 0.0]  # rad/s, left and right
        self.state, self.odometry = [x, y, yaw, 0.0, 0.0], [x, y, yaw, 0.0, 0.0]

    def step(self, command, duration):
        for _ in range(round(duration / STEP)):
            self._control(command)
            mujoco.mj_step(self._model, self._data)
            self._measure()

    def _control(self, command):
        chassis = self._chassis
        self._setpoint = v, omega = [
            ramp.follow(value, wanted, STEP)
            for ramp, value, wanted in zip(chassis.ramps, self._setpoint, command, strict=True)
        ]
        aside = omega * chassis.track * chassis.track_multiplier / 2
        most = chassis.torque / chassis.gain  # the error that saturates the motor
        for side, speed in enumerate((v - aside, v + aside)):
            error = self._targets[side] - self._wheels[side]
            self._targets[side] = target = speed / chassis.wheel_radius
            if abs(error + self._integrals[side]) < most:  # against windup
                self._integrals[side] += error * STEP / _RESET_TIME
            self._ctrl[side::2] = target + self._integrals[side]

    def _measure(self):
        chassis = self._chassis
        x, y, _, qw, qx, qy, qz = self._qpos[:7].tolist()
        vx, vy, _, _, _, turn, *wheels = self._qvel.tolist()
        heading = math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))
        yaw = self.state[2] + math.remainder(heading - self.state[2], math.tau)
        self.state = [x, y, yaw, vx * math.cos(yaw) + vy * math.sin(yaw), turn]

        self._wheels = left, right = [sum(wheels[i::2]) / len(chassis.axles) for i in (0, 1)]
        v = chassis.wheel_radius * (left + right) / 2
        omega = chassis.wheel_radius * (right - left) / (chassis.track * chassis.track_multiplier)
        x, y, yaw = self.odometry[:3]
        course = yaw + omega * STEP / 2
        x, y = x + v * math.cos(course) * STEP, y + v * math.sin(course) * STEP
        self.odometry = [x, y, yaw + omega * STEP, v, omega]


@cache
def _model(chassis, grip):
    """Wheels are spheres, which touch the floor at one point each and so are cheapest."""
    sag = _SAG * chassis.give**2  # a tyre rolls on its radius less half of this
    radius, bodies, motors = chassis.wheel_radius + sag / 2, "", ""
    for number, x in enumerate(chassis.axles):
        for side, size in ((1, radius * (1 - _WEAR)), (-1, radius)):
            name = f"wheel_{number}_{side}"
            bodies += f"""
              <body pos="{x} {side * chassis.track / 2} {size - radius}">
                <joint name="{name}" axis="0 1 0" armature="{chassis.rotor_inertia}"/>
                <geom size="{size}" mass="{chassis.wheel_mass}"/>
              </body>"""
            motors += f"""
              <velocity joint="{name}" kv="{chassis.gain}" forcelimited="true"
                        forcerange="{-chassis.torque} {chassis.torque}"/>"""
    if chassis.caster is not None:  # a ball with no friction
        bodies += f"""
          <geom size="{radius / 2}" pos="{chassis.caster} 0 {-radius / 2}"
                condim="1" priority="1"/>"""
    return mujoco.MjModel.from_xml_string(f"""
      <mujoco>
        <option timestep="{STEP}" integrator="implicitfast" cone="elliptic" tolerance="1e-6"/>
        <size memory="256K"/>
        <default>
          <geom friction="{FRICTION * grip}" conaffinity="0" solref="{chassis.give} 1"
                solimp="0.3 0.3 0.001"/>
        </default>
        <worldbody>
          <geom type="plane" size="0 0 1" conaffinity="1"/>
          <body pos="0 0 {radius - sag}">
            <freejoint/>
            <inertial pos="{chassis.centre[0]} 0 {chassis.centre[1]}" mass="{chassis.mass}"
                      diaginertia="{" ".join(map(str, chassis.inertia))}"/>{bodies}
          </body>
        </worldbody>
        <actuator>{motors}</actuator>
      </mujoco>""")
