"""The vehicle and hall of config/quadrotor.yaml, and a pilot. Nothing comes from the product.

The plant sums forces rotor by rotor in SI units and turns with Rodrigues' formula.
"""

import numpy as np

G = 9.81
MASS, ARM, RADIUS = 0.5, 0.17, 0.3
INERTIA = np.array([3.65e-3, 3.68e-3, 7.03e-3])
THRUST, DRAG, TOP_SPEED, LAG = 5.57e-6, 1.36e-7, 1500.0, 0.005
FENCE = np.array([[-5.0, -5.0, 0.0], [5.0, 5.0, 4.0]])
PILLARS = np.array([[2.5, 2.5, 0.5], [-2.0, 1.5, 0.3]])
HOVER = np.sqrt(MASS * G / (4 * THRUST)) / TOP_SPEED

_HUBS = ARM * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
_REACTIONS = np.outer([1, -1, 1, -1], [0, 0, DRAG / THRUST])
# Rotor thrusts to (total thrust, body torque).
_WRENCH = np.vstack([np.ones(4), (np.cross(_HUBS, [0, 0, 1]) + _REACTIONS).T])
_EYE = np.eye(3)


def _skew(v):
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def _attitude(sigma):
    size = np.sqrt(sigma @ sigma)
    if size == 0:
        return _EYE
    angle, axis = 4 * np.arctan(size), _skew(sigma / size)
    return _EYE + np.sin(angle) * axis + (1 - np.cos(angle)) * axis @ axis


def hovering(position=(0.0, 0.0, 2.0)):
    return np.array([*position, *[0.0] * 9, *[HOVER] * 4])


def rate(state, command):
    """dx/dt, in the order of the filter's state."""
    state = np.asarray(state, dtype=float)
    sigma, omega, speeds = state[6:9], state[9:12], state[12:]
    wrench = _WRENCH @ (THRUST * (TOP_SPEED * speeds) ** 2)
    spin = _skew(omega)
    # The quaternion's own kinematics, then the quotient rule on sigma = vector / (1 + w).
    w = (1 - sigma @ sigma) / (1 + sigma @ sigma)
    vector = sigma * (1 + w)
    w_rate, vector_rate = -vector @ omega / 2, (w * omega - spin @ vector) / 2
    return np.concatenate(
        [
            state[3:6],
            _attitude(sigma)[:, 2] * wrench[0] / MASS - G * _EYE[2],
            (vector_rate - sigma * w_rate) / (1 + w),
            (wrench[1:] - spin @ (INERTIA * omega)) / INERTIA,
            (np.asarray(command) - speeds) / LAG,
        ]
    )


def hold(state, command, seconds):
    """The states passed through, 2 ms apart, while a command is held."""
    dt, path = 0.002, []
    for _ in range(round(seconds / dt)):
        k1 = rate(state, command)
        k2 = rate(state + dt / 2 * k1, command)
        k3 = rate(state + dt / 2 * k2, command)
        state = state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + rate(state + dt * k3, command))
        path.append(state)
    return path


def clearances(state):
    """Metres to each face of the fence, then to each pillar."""
    position = np.asarray(state[:3])
    faces = np.column_stack([position - FENCE[0], FENCE[1] - position]).ravel()
    pillars = np.hypot(*(position[:2] - PILLARS[:, :2]).T) - PILLARS[:, 2]
    return np.concatenate([faces, pillars]) - RADIUS


def margins(state):
    """The safe set's values, in the filter's order: the clearances, then `full_turn`."""
    return np.append(clearances(state), np.cos(2 * np.arctan(np.linalg.norm(state[6:9]))) + 0.8)


def pilot(state, stick):
    """An angle-mode flight controller. `stick` is (x, y, climb, yaw), each from -1 to 1.

    Full stick leans 35 degrees toward that side of the hall, climbs at 4 m/s or turns at 3 rad/s.
    """
    attitude = _attitude(state[6:9])
    lean = np.array([0.7 * stick[0], 0.7 * stick[1], 1.0])
    lean = attitude.T @ lean / np.linalg.norm(lean)
    spin_up = 200 * np.array([-lean[1], lean[0], 0]) - [25, 25, 3] * (
        state[9:12] - [0, 0, 3 * stick[3]]
    )
    lift = max(G + 2 * (4 * stick[2] - state[5]), 0.2 * G) / max(attitude[2, 2], 0.5)
    thrusts = np.linalg.solve(_WRENCH, [MASS * lift, *(INERTIA * spin_up)])
    return np.minimum(np.sqrt(np.maximum(thrusts, 0) / THRUST) / TOP_SPEED, 1.0)
