"""A whole new model: the failures before a first success. docs/development.md shows this file."""

import numpy as np

from sklearn_mixtest._data.readers import read_counts
from sklearn_mixtest._families.components.columnwise import Columnwise
from sklearn_mixtest._input.row_arguments import COVARIATES, GROUPS
from sklearn_mixtest._mixtures.base.density import DensityMixture
from sklearn_mixtest._mixtures.base.parameters import LOG
from sklearn_mixtest._solver.problem import Problem


class Geometric(Columnwise):
    """Parameter: the log of each column's mean."""

    discrete = True

    def by_column(self, params, x, columns):
        log_density = x * params - (x + 1) * np.logaddexp(0, params)
        return log_density, np.ones_like(x), x

    def maximize(self, params, statistics, constraints):
        n_values, total = np.split(statistics[..., 1:], 2, axis=2)
        return np.log((total + 1e-12) / (n_values + 1e-12))

    def neutral(self, batch):
        return np.zeros((len(batch), self.n_params))

    def draw_values(self, params, columns, rng):
        return rng.geometric(1 / (1 + np.exp(params))) - 1


class GeometricMixture(DensityMixture):
    """A mixture of geometric distributions."""

    _row_arguments = (GROUPS, COVARIATES)
    _for_counts = True

    def _standardize(self, rows):
        return Problem(Geometric(rows.n_columns), read_counts(rows))

    def _store(self, family, params):
        self.means_ = np.exp(params)

    def _model(self):
        return Geometric(self.n_features_in_), np.log(self.means_)

    def _parameter_names(self):
        return self._by_column(("mean", LOG))
