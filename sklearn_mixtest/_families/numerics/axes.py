"""Principal axes of many weighted data sets at once."""

import numpy as np

from ..._data.batch import Batch
from ..._typing import Array
from .arrays import row_dot

# A direction whose sd is below this, in standardised columns, is empty.
_LEAST_AXIS_SD = 1e-6
# This floor keeps a likelihood finite along an axis in which a component's rows do not vary.
_LEAST_SCORE_SD = 1e-3
# This share of a matrix's largest entry is far above its rounding errors, and far below its data.
_TIE_BREAKER = 1e-9


def eigenpairs(matrices: Array) -> tuple[Array, Array]:
    """Return the rising eigenvalues and the eigenvectors, which no rounding error decides.

    Equal eigenvalues, as of uncorrelated columns, allow any rotation of their vectors, and each
    vector has two signs. LAPACK's choice changes with the machine and with the columns' units. Here
    the earlier column counts as slightly larger, which settles both.
    """
    rank = np.sqrt(np.linspace(1, 0, matrices.shape[-1], endpoint=False))
    size = np.abs(matrices).max(axis=(-2, -1), keepdims=True, initial=0)
    vectors = np.linalg.eigh(matrices + _TIE_BREAKER * size * np.diag(rank))[1]
    vectors *= np.where(rank @ vectors < 0, -1, 1)[..., None, :]
    return (vectors * (matrices @ vectors)).sum(axis=-2), vectors


def standardized(points: Array, shares: Array) -> Array:
    """Return (data sets, columns, rows) points with mean 0 and sd 1 under the rows' shares."""
    x = points - points @ shares[..., None]
    sds = np.sqrt(row_dot(x * shares[:, None], x))[..., None]
    # A column that is constant but for rounding errors must not be blown up.
    x /= np.where(sds > 1e-12, sds, np.inf)
    return x


def principal_scores(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Return the standardised columns' scores on their leading axes, and the sd of each.

    ``points`` are (data sets, columns, rows). The scores have at most ``count`` such columns.
    """
    shares = weights / weights.sum(axis=1, keepdims=True)
    x = standardized(points, shares)
    weighted = x * np.sqrt(shares)[:, None]
    if x.shape[1] <= x.shape[2]:
        variances, axes = eigenpairs(weighted @ weighted.swapaxes(1, 2))
        axes = axes[..., : -count - 1 : -1]
    else:
        # With fewer rows than columns, the same axes come from a smaller matrix.
        variances, of_rows = eigenpairs(weighted.swapaxes(1, 2) @ weighted)
        axes = weighted @ of_rows[..., : -count - 1 : -1]
        axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), _LEAST_AXIS_SD)
    sds = np.sqrt(variances[:, : -count - 1 : -1, None].clip(_LEAST_AXIS_SD**2))
    return axes.swapaxes(1, 2) @ x, sds


def most_bimodal(points: Array, weights: Array) -> Array:
    """Return the standardised column of each data set that is nearest to having only two values.

    Kurtosis less squared skewness is 1 for two values in any shares, and 3 for a normal column.
    """
    shares = weights / weights.sum(axis=1, keepdims=True)
    x = standardized(points, shares)
    weighted = x * x * shares[:, None]
    distances = np.einsum("sdn,sdn,sdn->sd", weighted, x, x) - row_dot(weighted, x) ** 2
    distances[~x.any(axis=2)] = np.inf
    # Columns can tie, and so can the spacings of rounded values. No rounding error may settle that.
    return np.take_along_axis(x, distances.round(6).argmin(axis=1)[:, None, None], 1).round(6)


def sphered(points: Array, weights: Array, count: int) -> Batch:
    """Return the `principal_scores` with an sd of 1, as data sets to be fitted."""
    scores, sds = principal_scores(points, weights, count)
    return Batch(scores / sds, weights, np.full(sds.shape[:2], _LEAST_SCORE_SD))
