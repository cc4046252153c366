"""An M-step with no closed form: one Newton step that is safe far from the maximum."""

import numpy as np

from ..._typing import Array

# For each observation, the information gets this much more, and this share of the gradient's
# length. So a flat direction cannot be singular, and no step is longer than 2 units.
_RIDGE, _GRADIENT_SHARE = 0.005, 0.5
# A parameter that presses on its bound gets so much information that it stays there.
_HELD = 1e12


def newton_step(
    gradient: Array, information: Array, units: Array, counts: Array, shared: Array, held: Array
) -> Array:
    """Return a (runs, components, parameters) step that is the same where they are ``shared``.

    ``units`` are about one observation's standard error in each parameter. ``held`` is -1 for a
    parameter on its lower bound, 1 on its upper, and else 0.
    """
    gradient, information = gradient * units, information * units[..., None] * units[..., None, :]
    n_runs, order, width = gradient.shape
    total = np.where(shared, gradient.sum(axis=1, keepdims=True), gradient)
    pressed = held * total > 0
    gradient, free = (
        np.nan_to_num(gradient) * ~pressed,
        ~pressed[..., None] & ~pressed[..., None, :],
    )
    values, vectors = np.linalg.eigh(np.nan_to_num(information) * free)
    shares = np.where(shared, (counts / counts.sum(axis=1, keepdims=True))[..., None], 1)
    length = np.linalg.norm(np.nan_to_num(total) * ~pressed * shares, axis=2)
    values = np.abs(values) + (_RIDGE * counts + _GRADIENT_SHARE * length + 1e-12)[..., None]
    blocks = (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)
    blocks += (_HELD * pressed)[..., None] * np.eye(width)
    # Each free parameter has one place, and a shared one has that of the first component.
    places = np.arange(order * width).reshape(order, width)
    places = np.unique(np.where(shared, places[0], places), return_inverse=True)[1]
    basis = np.eye(places.max() + 1)[places.reshape(order, width)]
    matrix = (basis.swapaxes(1, 2) @ blocks @ basis).sum(axis=1)
    basis = basis.reshape(order * width, -1)
    step = np.linalg.solve(matrix, (gradient.reshape(n_runs, -1) @ basis)[..., None])[..., 0]
    return np.asarray(units * (step @ basis.T).reshape(gradient.shape))
