"""Components whose rows cannot support a covariance: too few, or nearly in a plane."""

import numpy as np

from .._data.dataset import Dataset
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .covariances import Diagonal, Spherical

# A ratio of variances, to the pooled one and to the component's own in other directions.
_FLAT = 1e-3
# A column takes part in a plane if its loading is this share of the largest.
_LEAST_LOADING = 0.2


def roomier_type(n_rows: float, n_columns: int, n_components: int) -> str:
    """Name a covariance type that so many rows can carry."""
    tied_will_do = n_rows >= 3 * n_columns + n_components
    return f"covariance_type={'tied' if tied_will_do else 'diag'!r}"


def shape_doubts(
    structure: Diagonal, tied: bool, fitted: Array, deviations: Array, mass: Array, data: Dataset
) -> list[MixtureWarning]:
    """Return a doubt about the first component at fault. ``mass`` is (components, rows)."""
    counts, width = mass.sum(axis=1), structure.n_columns
    if structure.correlated and not tied and width > 1 and counts.min() < width + 0.5:
        message = (
            f"A component holds about {counts.min():.0f} of the observations, too few for a "
            f"covariance in {width} columns. Check for outliers, or use fewer components or "
            f"{roomier_type(counts.sum(), width, len(counts))}."
        )
        return [DegenerateFitWarning(message)]
    if tied or width == 1 or isinstance(structure, Spherical):
        return []
    pooled = np.tensordot(counts / counts.sum(), fitted, axes=1)
    for j in np.flatnonzero(counts > 2.5):
        scatter = structure.matrices(structure.scatter(deviations[j], mass[j])) / counts[j]
        if (flat := _flat_columns(scatter, pooled, structure.correlated)).any():
            names = ", ".join(np.array(data.names)[flat])
            message = (
                f"Component {j}, with about {counts[j] * data.weight_unit:.0f} observations, is "
                f"nearly flat in {names}: there its rows are constant, or lie on a plane. It may "
                "be copied, capped or filled-in values, and not a group. Check those rows, or use "
                "covariance_type='tied'."
            )
            return [DegenerateFitWarning(message)]
    return []


def _flat_columns(scatter: Array, pooled: Array, correlated: bool) -> Array:
    ratios = np.diag(scatter) / np.diag(pooled)
    constant: Array = ratios <= _FLAT * np.clip(ratios.max(), 1e-6, 1)
    if constant.any() or not correlated:
        return constant
    sds = np.sqrt(np.diag(scatter))
    values, vectors = np.linalg.eigh(scatter / np.outer(sds, sds))
    # Columns that are just as collinear in the other components say nothing about this one.
    normal = vectors[:, 0] / sds
    flat = values[0] < 10 * _FLAT and values[0] < 10 * _FLAT * (normal @ pooled @ normal)
    loadings = np.abs(vectors[:, 0])
    return np.asarray(flat & (loadings > _LEAST_LOADING * loadings.max()))
