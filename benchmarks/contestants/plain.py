"""The paper as printed: SciPy integrates the n x n sensitivity, and OSQP takes every row."""

import numpy as np
import osqp
from scipy import sparse
from scipy.integrate import odeint

from benchmarks.lane import Lane
from benchmarks.timing import Array, Control

_SAFE_GRADIENTS = np.array([[-1.0, 0, 0], [1, 0, 0], [0, 0, -1], [0, 0, 1]])


def build(lane: Lane) -> Control:
    c, g = lane.constants, lane.g(np)
    lower, upper = np.array(lane.input_min), np.array(lane.input_max)
    gain = np.array([[0, c["k_v"], 0], [c["k_Y"], 0, c["k_psi"]]])
    cruise = np.array([0, c["v_des"], 0])
    times = np.linspace(0, lane.horizon, lane.steps + 1)

    def flow(packed: Array, _: float) -> Array:
        x, sensitivity = packed[:3], packed[3:].reshape(3, 3)
        wanted = gain @ (cruise - x)
        held = np.minimum(np.maximum(wanted, lower), upper)
        sine = np.sin(x[2])
        slope = np.vstack([[0, sine, x[1] * np.cos(x[2])], -gain * (held == wanted)[:, None]])
        return np.concatenate([[x[1] * sine], held, (slope @ sensitivity).ravel()])

    def control(state: Array, command: Array) -> Array:
        packed = odeint(flow, np.append(state, np.eye(3)), times, rtol=1e-4, atol=1e-6)
        path, sensitivity = packed[:, :3], packed[:, 3:].reshape(-1, 3, 3)
        steering = np.clip((cruise - path) @ gain.T, lower, upper)
        along = np.column_stack([path[:, 1] * np.sin(path[:, 2]), steering])  # f_pi(phi)
        y, v, psi = path[-1]
        terminal = np.array([[-2 * (y + psi), 0, -2 * y - 10 * psi], [0, 2 * (cruise[1] - v), 0]])

        slopes = np.vstack(
            [(_SAFE_GRADIENTS @ sensitivity).reshape(-1, 3), terminal @ sensitivity[-1]]
        )
        h = np.append(np.column_stack(lane.safe_set(path.T)), lane.terminal_set(path[-1]))
        bounds = np.append(along @ _SAFE_GRADIENTS.T, [0, 0])
        bounds -= slopes @ lane.f(np, state) + lane.alpha * h

        solver = osqp.OSQP()
        solver.setup(
            sparse.identity(2, format="csc"),
            -command,
            sparse.csc_matrix(np.vstack([slopes @ g, np.eye(2)])),
            np.append(bounds, lower),
            np.append(np.full(len(bounds), np.inf), upper),
            verbose=False,
        )
        answer = solver.solve(raise_error=False)
        return np.clip(answer.x, lower, upper) if answer.info.status == "solved" else steering[0]

    return control
