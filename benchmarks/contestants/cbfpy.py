"""cbfpy's explicit high-order CBF. It has no rollout, so it shows the floor for JAX.

Nor has it a guarantee under input limits: its QP is relaxed when they bind.
"""

import jax.numpy as jnp
import numpy as np
from cbfpy import CBF, CBFConfig

from benchmarks.lane import Lane
from benchmarks.timing import Array, Control


def build(lane: Lane) -> Control:
    class Config(CBFConfig):
        def f(self, z: Array) -> Array:
            return lane.f(jnp, z)

        def g(self, z: Array) -> Array:
            return lane.g(jnp)

        def h_1(self, z: Array) -> Array:
            return jnp.array(lane.safe_set(z)[2:])

        def h_2(self, z: Array) -> Array:
            return jnp.array(lane.safe_set(z)[:2])

        def alpha(self, h: Array) -> Array:
            return lane.alpha * h

        alpha_2 = alpha

    cbf = CBF.from_config(Config(n=3, m=2, u_min=lane.input_min, u_max=lane.input_max))
    return lambda state, command: np.asarray(cbf.safety_filter(state, command))
