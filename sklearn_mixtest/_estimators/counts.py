"""What the mixtures of unbounded counts share."""

from typing import Any

import numpy as np

from .._typing import Array
from .density import DensityMixture
from .validation import check_counts, check_exposure


class CountMixture(DensityMixture):
    """Counts whose rates are multiplied by an exposure."""

    _row_data = ("exposure",)
    __metadata_request__fit = {"exposure": None}
    __metadata_request__predict = {"exposure": None}
    __metadata_request__predict_proba = {"exposure": None}
    __metadata_request__score = {"exposure": None}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.categorical = True
        return tags

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        check_counts(X, "X", type(self).__name__)
        return np.vstack([X.T, check_exposure(row_data.get("exposure"), len(X))])
