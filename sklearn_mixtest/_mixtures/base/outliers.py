"""Components that hold a single row or group, which is an outlier and not a class."""

from typing import Any

import numpy as np

from ..._checks.flatness import SINGLE_OBSERVATION
from ..._text import listed
from ...exceptions import DegenerateFitWarning, MixtureWarning
from .protocol import Mixture
from .scores import evaluate


def outlier_warnings(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
) -> list[MixtureWarning]:
    """Name, in the user's own labels, each observation that has a component to itself."""
    small = np.flatnonzero(mixture.weights_ * mixture._n_observations < SINGLE_OBSERVATION)
    if not len(small) or len(mixture.weights_) == 1 or not mixture.converged_:
        return []
    memberships, _, weights, groups = evaluate(mixture, X, y, sample_weight, row_data)
    counts = memberships[:, small].T * (weights > 0)
    # A component of small weight may instead be spread thinly over many observations.
    alone = counts.max(axis=1) > np.maximum(counts.sum(axis=1), 1) / 2
    if not alone.any():
        return []
    places = counts.argmax(axis=1)[alone]
    lacking = "heavy tails" if groups is None else "random effects"
    if groups is not None:
        labels = np.asarray(row_data["groups"])
        names = [f"group {labels[np.argmax(groups == place)]}" for place in places]
    elif hasattr(X, "iloc"):
        names = [f"row {X.index[place]} (by the index of X)" for place in places]
    else:
        names = [f"row {place} (counting from 0)" for place in places]
    pairs = zip(small[alone], names, strict=True)
    held = listed([f"component {j} holds only {name}" for j, name in pairs])
    message = (
        f"C{held[1:]}. One observation is not a class. It may be an outlier, so check its values. "
        f"If they are right, the model may lack {lacking}."
    )
    return [DegenerateFitWarning(message)]
