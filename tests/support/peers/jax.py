"""Model I under jit, in 64 bits."""

import jax
import jax.numpy as jnp

from .plain import model_i

jax.config.update("jax_enable_x64", True)
STEPS = 6
"""More steps find no more optima."""


@jax.jit
def grid(v, prices, fractions):
    return model_i(v, prices[:, None], fractions)


def _solve(*v):
    """Projected Newton steps on the price and on t in turn; each is exact on a parabola."""
    a, b, *_, x, alpha, _ = v
    low, high = jnp.maximum(0, (a - alpha * (1 - x)) / b), a / b

    def step(f, z, lower, upper):
        slope, curvature = jax.jvp(lambda z: jax.jvp(f, (z,), (1.0,))[1], (z,), (1.0,))
        return jnp.clip(z + slope / jnp.maximum(jnp.abs(curvature), 1e-300), lower, upper)

    p, t = (jnp.clip(v[2], low, high) + high) / 2, jnp.float64(0.5)
    for _ in range(STEPS):
        t = step(lambda z, p=p: model_i(v, p, z), t, 0, 1)
        p = step(lambda z, t=t: model_i(v, z, t), p, low, high)
    return model_i(v, p, t), p, t


batch = jax.jit(jax.vmap(_solve))
