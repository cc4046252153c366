"""Components whose rows cannot support a covariance: too few, or nearly in a plane."""

import numpy as np

from .._data.dataset import Dataset
from .._families.components.elliptical import Elliptical
from .._families.covariances.base import Structure
from .._families.covariances.spherical import Spherical
from .._families.options.base import View
from .._text import listed
from .._typing import Array
from ..exceptions import DegenerateFitWarning

# A component that expects fewer observations than this holds just one, which is an outlier.
SINGLE_OBSERVATION = 1.5
# A component is flat in a direction if its variance there is below this share of the pooled one,
# and of its own in other directions.
_FLAT_RATIO = 1e-3
# A message names the columns whose loading on the flat direction is this share of the largest.
_LEAST_LOADING = 0.2


def flat_component(family: Elliptical, view: View, data: Dataset) -> str | None:
    """Describe the first component that is too small or flat, unless the data are collinear."""
    counts = view.mass.sum(axis=1)
    if family.variance == "common" or len(counts) == 1:
        return None
    structure, width = family.structure, family.n_columns
    collinear = any(isinstance(warning, DegenerateFitWarning) for warning in data.warnings)
    if collinear or width == 1 or isinstance(structure, Spherical):
        return None
    least = counts[(counts < 0.5) | (counts >= SINGLE_OBSERVATION)].min(initial=np.inf)
    if structure.dense and least < width + 0.5:
        return (
            f"A component holds about {least:.0f} of the observations, too few for a "
            f"covariance in {width} columns. Check for outliers, or use fewer components or "
            "covariance_type='auto'."
        )
    entries = family.unpack(view.params)[1][:, 0]
    pooled = entries @ counts / counts.sum()
    for j in np.flatnonzero(counts > 2.5):
        own = np.flatnonzero(view.mass[j] > 1e-9 * counts[j])
        residual = family.distances(view.params[:, j : j + 1], view.columns.take(own, axis=2))[2]
        shares = view.mass[None, None, j, own] / counts[j]
        scatter = structure.scatter(residual.entries, residual.deviations, shares)[0, 0]
        if (flat := _flat_columns(structure, scatter, pooled)).any():
            return (
                f"Component {j}, with about {counts[j] * data.weight_unit:.0f} observations, is "
                f"nearly flat in {listed(np.array(data.names)[flat].tolist())}: its rows are "
                "constant, or lie on a plane. They may be copied, capped or filled in. Check them, "
                "or use covariance_type='tied'."
            )
    return None


def _flat_columns(structure: Structure, scatter: Array, pooled: Array) -> Array:
    """Return which columns are constant in a component, or else take part in its plane."""
    ratios = structure.variances(scatter) / structure.variances(pooled)
    constant: Array = ratios <= _FLAT_RATIO * np.clip(ratios.max(), 1e-6, 1)
    if constant.any() or not structure.dense:
        return constant
    scatter, pooled = structure.matrices(scatter), structure.matrices(pooled)
    sds = np.sqrt(np.diag(scatter))
    values, vectors = np.linalg.eigh(scatter / np.outer(sds, sds))
    # Columns that are just as collinear in the other components say nothing about this one.
    normal = vectors[:, 0] / sds
    flat = values[0] < 10 * _FLAT_RATIO and values[0] < 10 * _FLAT_RATIO * (
        normal @ pooled @ normal
    )
    loadings = np.abs(vectors[:, 0])
    return np.asarray(flat & (loadings > _LEAST_LOADING * loadings.max()))
