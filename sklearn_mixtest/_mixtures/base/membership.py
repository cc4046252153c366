"""The weights of each row, where they depend on covariates."""

from warnings import warn

import numpy as np
from scipy.special import softmax

from ..._data.table import Block, Table
from ..._input.columns import Source
from ..._input.indicators import Levels, find_levels, term_names, with_indicators
from ..._typing import Array, Rng
from ...exceptions import FeatureNameWarning


class Membership:
    """The multinomial logit of a fitted mixture."""

    weights_: Array
    membership_intercept_: Array
    membership_coef_: Array
    _covariate_columns: list[str]  # as they were passed
    _covariate_levels: Levels

    @property
    def _covariate_terms(self) -> list[str]:
        return [name for _, name in term_names(self._covariate_columns, self._covariate_levels)]

    def _covariates_from(self, source: Source) -> Block:
        """Take the columns of a new fit, or check them against those of the fit."""
        names = [column.name for column in source.columns]
        if not hasattr(self, "weights_"):
            self._covariate_columns, self._covariate_levels = names, find_levels(source)
        elif names != (fitted := self._covariate_columns):
            unnamed = [f"z{i}" for i in range(len(fitted))]
            if len(names) != len(fitted) or unnamed not in (names, fitted):
                raise self._other_covariates(names)
            message = (
                f"The covariates were fitted with the feature names {fitted}, and now have "
                f"{names}, so they are matched by position. Pass them as in the fit."
            )
            warn(FeatureNameWarning(message), stacklevel=2)
        return with_indicators(source, self._covariate_levels)

    def _other_covariates(self, names: list[str]) -> ValueError:
        return ValueError(
            f"The model was fitted with the covariates {self._covariate_columns}, and these rows "
            f"have {names}. Pass the same ones as covariates=."
        )

    def _logits(self, table: Table) -> Array | None:
        """Return the intercepts and slopes, if there are covariates."""
        if "covariates" in table:
            return np.column_stack([self.membership_intercept_, self.membership_coef_])
        if self._covariate_columns:
            raise self._other_covariates([])
        return None

    def _priors(self, n_rows: int, given: Table) -> Array:
        """Return each row's weights, before anything but its covariates is seen."""
        if (logits := self._logits(given)) is None:
            return np.tile(self.weights_, (n_rows, 1))
        log_odds = logits[:, 0] + (logits[:, 1:] @ given["covariates"].values).T
        return np.asarray(softmax(log_odds, axis=1))

    def _draw_labels(self, n_rows: int, given: Table, rng: Rng) -> Array:
        cumulative = np.cumsum(self._priors(n_rows, given), axis=1)
        groups = given["groups"].values[0] if "groups" in given else np.arange(n_rows)
        uniforms = rng.random(groups.max() + 1)[groups]
        return np.asarray((cumulative[:, :-1] <= uniforms[:, None]).sum(axis=1))
