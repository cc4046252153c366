"""``covariance_type``, and the shapes that it gives to fitted attributes."""

from typing import Any

import numpy as np

from ..._families.numerics.covariances import Diagonal, Full, Spherical
from ..._input.validation import check_real
from ..._typing import Array

# The work on a full covariance matrix grows with the cube of the columns, so more are refused.
MOST_CORRELATED_COLUMNS = 200
# The structure of each type, and whether the components share one covariance.
COVARIANCE_TYPES: dict[str, tuple[type[Diagonal], bool]] = {
    "full": (Full, False),
    "tied": (Full, True),
    "diag": (Diagonal, False),
    "tied_diag": (Diagonal, True),
    "spherical": (Spherical, False),
}


def check_width(n_columns: int, covariance_type: str) -> int:
    """Return the number of columns, unless it is too large for full covariance matrices."""
    if COVARIANCE_TYPES[covariance_type][0] is Full and n_columns > MOST_CORRELATED_COLUMNS:
        raise ValueError(
            f"{n_columns} columns are past the limit of {MOST_CORRELATED_COLUMNS} for a "
            "covariance matrix. Use covariance_type='diag', or reduce them with PCA."
        )
    return n_columns


def check_shrinkage(shrinkage: Any) -> float | None:
    """Return the number of pseudo-observations, or None for "auto"."""
    if isinstance(shrinkage, str | bool) or shrinkage is None:
        if shrinkage != "auto":
            raise ValueError(f"shrinkage must be 'auto' or a number of rows; got {shrinkage!r}.")
        return None
    return check_real(shrinkage, "shrinkage", 0, np.inf, "left")


def shaped(matrices: Array, covariance_type: str) -> Array:
    """Turn (components, d, d) matrices into the shape that ``GaussianMixture`` gives them."""
    structure, tied = COVARIANCE_TYPES[covariance_type]
    diagonals = np.einsum("kii->ki", matrices)
    values = {Full: matrices, Diagonal: diagonals, Spherical: matrices[:, 0, 0]}
    return np.array(values[structure][0] if tied else values[structure])


def as_matrices(values: Array, covariance_type: str, n_components: int, n_columns: int) -> Array:
    """Invert `shaped`."""
    structure = COVARIANCE_TYPES[covariance_type][0]
    if structure is not Full:
        diagonals = values.reshape(-1, n_columns if structure is Diagonal else 1, 1)
        values = diagonals * np.eye(n_columns)
    return np.broadcast_to(values, (n_components, n_columns, n_columns))


def inverted(values: Array, covariance_type: str) -> Array:
    """Return the precisions of covariances that are in the shape that `shaped` gives."""
    return np.linalg.inv(values) if COVARIANCE_TYPES[covariance_type][0] is Full else 1 / values
