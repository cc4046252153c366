"""The arguments of ``GaussianMixture`` that say where a normal mixture's fit starts."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans, kmeans_plusplus

from .._data.batch import Batch
from .._data.dataset import Dataset
from .._input.validation import check_numbers, check_option
from .._solver.starts.given import GivenStart
from .._typing import Array, Rng
from .base.covariance_types import CovarianceType

INIT_PARAMS = "kmeans", "k-means++", "random", "random_from_data"
# The arguments that replace the search, with the values at which they do not.
NO_START = dict.fromkeys(("init_params", "weights_init", "means_init", "precisions_init"))


def given_start(mixture: Any, data: Dataset, kept: Array) -> GivenStart | None:
    """Check a mixture's starting values, and standardise those of the ``kept`` columns."""
    if all(getattr(mixture, name) is None for name in NO_START):
        return None
    order, width, units = mixture.n_components, len(kept), data.units
    weights = means = variances = partition = None
    if mixture.init_params is not None:
        check_option(mixture.init_params, "init_params", INIT_PARAMS)
        partition = partial(_responsibilities, mixture.init_params, units.scale)
    if mixture.weights_init is not None:
        weights = _shaped(mixture.weights_init, "weights_init", (order,))
        if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
            raise ValueError(
                f"weights_init must be shares that sum to 1; got {weights.tolist()}. Divide "
                "non-negative weights by their sum."
            )
        weights = np.maximum(weights, 1e-300)
    if mixture.means_init is not None:
        means = _shaped(mixture.means_init, "means_init", (order, width))
        means = units.standardize(means.T[kept]).T
    if mixture.precisions_init is not None:
        kind = CovarianceType(mixture.covariance_type)
        matrices = _covariances(mixture.precisions_init, kind, order, width)[:, kept][..., kept]
        matrices /= np.outer(units.scale, units.scale)
        variances = _entries(kind, matrices)
    return GivenStart(weights, means, variances, partition)


def _shaped(values: Any, name: str, shape: tuple[int, ...]) -> Array:
    """Return an argument as numbers of this shape. With one column, that axis may be left out."""
    if np.shape(values) != shape and (*np.shape(values), 1) != shape:
        raise ValueError(
            f"{name} has shape {np.shape(values)}, but it needs {shape}, the shape of the fitted "
            f"{name.removesuffix('init')}."
        )
    return check_numbers(np.ravel(values), name).reshape(shape)


def _covariances(precisions: Any, kind: CovarianceType, order: int, width: int) -> Array:
    """Check ``precisions_init``, and return whole covariance matrices."""
    structure = kind.linear(width)
    shape = structure.to_attribute(np.zeros((structure.n_entries, order))).shape
    values = _shaped(precisions, "precisions_init", shape[kind.tied :])
    matrices = structure.matrices(structure.from_attribute(values))
    symmetric = not structure.dense or np.allclose(matrices, values)
    if not symmetric or np.linalg.eigvalsh(matrices).min() <= 0:
        raise ValueError(
            "precisions_init must be inverse covariances: symmetric and positive definite, or "
            "positive if they are diagonal."
        )
    return np.linalg.inv(matrices)


def _entries(kind: CovarianceType, matrices: Array) -> Array:
    """Return the (components, entries) of whole matrices."""
    structure = kind.linear(matrices.shape[1])
    if structure.dense:
        return structure.from_attribute(matrices).T
    return structure.from_variances(np.einsum("kii->ik", matrices)).T


def _responsibilities(method: str, scale: Array, batch: Batch, order: int, rng: Rng) -> Array:
    """Return (components, rows) responsibilities. Distances are in the user's units."""
    points, counts = batch.columns[0, : len(scale)].T * scale, batch.weights[0]
    seed = int(rng.integers(2**31))
    if method == "random":
        shares = rng.random((order, len(points)))
        return np.asarray(shares / shares.sum(axis=0))
    if method == "kmeans":
        labels = (
            KMeans(order, n_init=1, random_state=seed).fit(points, sample_weight=counts).labels_
        )
        return np.asarray(labels == np.arange(order)[:, None])
    if method == "k-means++":
        rows = kmeans_plusplus(points, order, sample_weight=counts, random_state=seed)[1]
    else:
        rows = rng.choice(len(points), order, replace=False, p=counts / counts.sum())
    return np.asarray(rows[:, None] == np.arange(len(points)))
