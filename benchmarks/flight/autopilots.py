"""rotorpy's Hummingbird under three velocity loops. No real autopilot runs here."""

import math

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

GRAVITY = 9.81
STEP = 0.01  # s: the loops' period, and how finely a flight is judged


class OwnLoop:
    """rotorpy's own: proportional, stiff, and with no limit on the tilt."""

    abstraction = "cmd_vel"

    def control(self, setpoint: np.ndarray, velocity: np.ndarray, is_landed: bool) -> dict:
        return {"cmd_v": setpoint}


class LikePx4:
    """PX4's velocity PID with its default gains, its tilt limit and its anti-windup."""

    abstraction = "cmd_acc"
    gains = np.array([[1.8, 1.8, 4.0], [0.4, 0.4, 2.0], [0.2, 0.2, 0.0]])  # P, I and D
    tilt = math.radians(45)

    def __init__(self) -> None:
        self.integral, self.slope, self.last = np.zeros(3), np.zeros(3), None

    def control(self, setpoint: np.ndarray, velocity: np.ndarray, is_landed: bool) -> dict:
        (p, i, d), error = self.gains, setpoint - velocity
        if self.last is not None:  # through its 5 Hz filter
            self.slope += 0.27 * ((velocity - self.last) / STEP - self.slope)
        self.last = velocity.copy()
        wanted = p * error + self.integral - d * self.slope
        up = np.clip(wanted[2] + GRAVITY, 0.24 * GRAVITY, 2 * GRAVITY)
        level = wanted[:2] * min(1.0, up * math.tan(self.tilt) / (np.hypot(*wanted[:2]) + 1e-9))
        error[:2] -= 2 / p[0] * (wanted[:2] - level)
        self.integral = (self.integral + i * error * STEP) * (not is_landed)
        return {"cmd_acc": np.append(level, up)}


class LikeArduPilot(LikePx4):
    """Guided mode shapes the setpoint by WPNAV_ACCEL and PSC_JERK_XY, and feeds that forward."""

    gains = np.array([[2.0, 2.0, 5.0], [1.0, 1.0, 2.0], [0.25, 0.25, 0.0]])
    tilt = math.radians(30)
    limits = ((slice(0, 2), 2.5, 5.0), (slice(2, 3), 1.0, 5.0))  # acceleration and jerk

    def __init__(self) -> None:
        super().__init__()
        self.shaped, self.acceleration = None, np.zeros(3)

    def control(self, setpoint: np.ndarray, velocity: np.ndarray, is_landed: bool) -> dict:
        self.shaped = velocity.copy() if self.shaped is None else self.shaped
        for axes, most, jerk in self.limits:
            wanted = _limited(jerk / most * (setpoint - self.shaped)[axes], most)
            self.acceleration[axes] += _limited(wanted - self.acceleration[axes], jerk * STEP)
        self.shaped += self.acceleration * STEP
        forward = self.acceleration / self.gains[0]
        return super().control(self.shaped + forward, velocity, is_landed)


def _limited(vector: np.ndarray, most: float) -> np.ndarray:
    return vector * min(1.0, most / (np.linalg.norm(vector) + 1e-12))


LOOPS = {"own": OwnLoop, "px4": LikePx4, "ardupilot": LikeArduPilot}


class Drone:
    """It starts at rest at `start`, over ground at z = 0, under the loop of this name."""

    def __init__(self, loop: str, start: tuple[float, float, float]) -> None:
        hover = math.sqrt(quad_params["mass"] * GRAVITY / 4 / quad_params["k_eta"])
        self.state = {name: np.zeros(3) for name in ("v", "w", "wind")}
        self.state |= {"x": np.array(start, float), "q": np.array([0.0, 0.0, 0.0, 1.0])}
        self.state["rotor_speeds"] = np.full(4, hover)
        self.loop = LOOPS[loop]()
        one_step = {"method": "RK45", "first_step": STEP, "rtol": 1.0, "atol": 1.0}
        self.body = Multirotor(quad_params, self.state, self.loop.abstraction, True, True, one_step)

    @property
    def attitude(self) -> Rotation:
        return Rotation.from_quat(self.state["q"])

    def step(self, setpoint: np.ndarray, wind: np.ndarray) -> None:
        state = self.state
        state["wind"] = wind
        control = self.loop.control(np.array(setpoint[:3], float), state["v"], state["x"][2] < 0.01)
        self.state = self.body.step(state, control, STEP)
