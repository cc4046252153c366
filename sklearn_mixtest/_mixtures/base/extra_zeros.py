"""``zero_inflated``, for the mixtures of unbounded counts with regressors or without."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_scalar

from ..._data.table import Table
from ..._families.base import Family
from ..._families.numerics.arrays import appended
from ..._families.options.zero_inflated import ZeroInflated
from ..._typing import Array
from .competing_models import CompetingModel, HasCompetingModels, random_intercept_model
from .counts import Counts
from .parameters import LOG_ODDS, Scale


class UnboundedCounts(Counts, HasCompetingModels):
    """Poisson or negative binomial counts, which may have extra zeros."""

    zero_inflated: bool
    zero_weight_: float

    @abstractmethod
    def _overdispersed(self) -> Any:
        """Return the negative binomial model that nests this one."""

    def _inflated(self, family: Family) -> Family:
        check_scalar(self.zero_inflated, "zero_inflated", (bool, np.bool_))
        return ZeroInflated(family) if self.zero_inflated else family

    def _store_zeros(self, params: Array) -> Array:
        """Keep the zero weight, and return the other parameters."""
        if not self.zero_inflated:
            return params
        self.zero_weight_ = float(params[0, -1])
        return params[:, :-1]

    def _with_zeros(self, family: Family, params: Array) -> tuple[Family, Array]:
        """Invert `_store_zeros`."""
        if not hasattr(self, "zero_weight_"):
            return family, params
        return ZeroInflated(family), appended(params, self.zero_weight_)

    def _zero_names(self) -> list[tuple[str, Scale]]:
        return [("zero weight (shared)", LOG_ODDS)] * hasattr(self, "zero_weight_")

    def _competing_models(self, table: Table, weights: Array) -> Iterator[CompetingModel]:
        plain: Any = clone(self)
        wider, extra = self._overdispersed(), "extra zeros"
        if poisson := type(wider) is not type(plain):
            shape = f"overdispersion{f' and {extra}' * self.zero_inflated}"
            yield CompetingModel(clone(wider).set_params(zero_inflated=self.zero_inflated), shape)
        if not self.zero_inflated and (weights @ ~table["response"].values.any(axis=0)) > 0:
            yield CompetingModel(plain.set_params(n_components=1, zero_inflated=True), extra)
            if poisson:
                yield CompetingModel(
                    wider.set_params(zero_inflated=True), f"overdispersion and {extra}"
                )
        yield from random_intercept_model(table)
