"""What selectors and plots may read of a fitted mixture, beyond its public attributes."""

from typing import Any

import numpy as np

from ..._data.batch import Batch, collapse
from ..._data.table import Block, own_columns
from ..._families.interfaces.description import Spread
from ..._families.options.censored import Censored
from ..._families.options.powered import PoweredInUserUnits
from ..._families.options.truncated import Truncated
from ..._input.alignment import warn_of_index_order
from ..._input.columns import Source
from ..._input.row_arguments import sizes_in
from ..._solver.coreset import thin
from ..._typing import Array
from .constant_columns import widened
from .covariance_types import CovarianceType
from .mixture import BaseMixture
from .scores import evaluate, evaluate_table
from .summary import size_in_words

# A plotted density averages over at most this many distinct trials or exposures. More would cost
# time, and hardly change the curve.
_MOST_AVERAGED_SIZES = 200


class MixtureView:
    """A fitted mixture, with the values per row that go with some data."""

    def __init__(self, mixture: BaseMixture, **row_data: Any) -> None:
        self._mixture: Any = mixture
        self._family, self._theta = mixture._theta()
        self._row_data = row_data

    @property
    def discrete(self) -> bool:
        """Whether the responses are counts or categories."""
        return self._family.discrete

    @property
    def model(self) -> str:
        return type(self._mixture).__name__

    @property
    def size(self) -> str:
        """The number of observations, in words."""
        return size_in_words(self._mixture)

    @property
    def centre_name(self) -> str:
        """What the components' centres are called, such as "mean" or "rate"."""
        return str(self._mixture._parameter_names()[0][0].split()[0])

    @property
    def assumptions(self) -> list[str]:
        """The notes that end the mixture's summary."""
        return list(self._mixture._assumptions())

    @property
    def sizes(self) -> Array:
        """The expected number of observations in each component."""
        return np.asarray(self._mixture.weights_ * self._mixture._n_observations)

    @property
    def covariance_type(self) -> CovarianceType | None:
        """The fitted structure of normal or Student components."""
        return getattr(self._mixture, "_fitted_type", None)

    @property
    def n_observations(self) -> float:
        return float(self._mixture._n_observations)

    @property
    def highest_log_likelihood(self) -> float:
        """The log-likelihood of the highest maximum, even if that was set aside as spurious."""
        return float(self._mixture.log_likelihood_ + self._mixture._spurious_gain)

    @property
    def coefficient_covariances(self) -> Array | None:
        """The covariance matrix of each regression's coefficients, if they have errors."""
        covariances: Array | None = self._mixture._line_covariances
        return covariances

    def count_parameters(self, n_components: int) -> int:
        return self._family.count_parameters(n_components)

    def training_criteria(self) -> dict[str, float]:
        """Return the information criteria on the data of the fit."""
        return dict(self._mixture._training_criteria())

    def warn_of_index_order(self, X: Any, y: Any) -> None:
        warn_of_index_order({"X": X, "y": y, **self._row_data})

    def labels(self, X: Any, y: Any, weights: Array | None) -> Array:
        """Return the most probable component of each row, also for a regression."""
        probabilities, _, _, groups = evaluate(self._mixture, X, y, weights, self._row_data)
        return np.asarray(probabilities.argmax(axis=1)[... if groups is None else groups])

    def labels_of_values(self, values: Array) -> Array:
        """Return the most probable component of the fitted columns' values, which may be NaN."""
        constants = self._mixture._constants
        values = widened(values, constants, np.array([*constants.values()])[:, None], 0)
        block = Block(values, tuple(Source.of(values.T, "X").columns))
        table = self._mixture._table(block, None, {})
        return np.asarray(evaluate_table(self._mixture, table, np.ones(len(values.T)))[0].argmax(1))

    def weighted_densities(self, grid: Array, x: Array, weights: Array) -> Array:
        """Return each component's part of the density on a grid, for one column ``x``."""
        family, theta = self._family, self._theta
        given = self._mixture._read_rows(self._row_data, len(x))
        if family.has(Censored):
            family = family.via(Censored).inner
        curves = np.zeros((len(theta), len(grid)))
        # Trials and exposures may differ between rows: average over them.
        levels, counts = collapse(own_columns(given | {"response": Block(0 * x[None])}), weights)
        if len(counts) > _MOST_AVERAGED_SIZES:
            some = thin(Batch.single(levels, counts), _MOST_AVERAGED_SIZES)
            levels, counts = some.columns[0], some.weights[0]
        for level, share in zip(levels[1:].T, counts / counts.sum(), strict=True):
            possible = grid <= (level.min() if "trials" in given else np.inf)
            if getattr(self._mixture, "power_transform", None) == "box-cox":
                possible = grid > 0
            if family.has(Truncated):
                possible &= (family.via(Truncated).lower <= grid) & (
                    grid <= family.via(Truncated).upper
                )
            columns = np.vstack([grid, np.outer(level, np.ones(len(grid)))])[None][..., possible]
            log_density = family.evaluate(theta[None, :, 1:], columns)[0] + family.log_base(columns)
            curves[:, possible] += share * np.exp(log_density[0] + theta[:, :1])
        return curves

    def events(self, n_rows: int) -> Array:
        """Return 1 for each time that is an event, and 0 for each that is censored."""
        return np.asarray(self._mixture._read_rows(self._row_data, n_rows)["event"].values[0])

    def survival_curves(self, grid: Array) -> tuple[Array, Array, float | None]:
        """Return the survival of each component and of the mixture, and any cure fraction."""
        mixture = self._mixture
        cured = getattr(mixture, "cure_weight_", None)
        return mixture._survival_by_component(grid), mixture.survival_function(grid), cured

    def moments(self, n_rows: int) -> tuple[Array, Array]:
        """Return each component's centre and matrix, on the scale of any transform."""
        params, own = self._theta[:, 1:], self._family.layers[-1]
        matrices = own.via(Spread).covariance(params[:, : own.n_params])
        if hasattr(self._mixture, "means_"):
            return params[:, : self._mixture.n_features_in_], matrices
        size = np.mean(self._sizes(n_rows)[0])
        return size * self.profiles()[0], size * matrices

    def _sizes(self, n_rows: int) -> tuple[Array | float, str]:
        """Return each row's trials or exposure, and its name if the user gave it."""
        return sizes_in(self._mixture._read_rows(self._row_data, n_rows))

    def radius(self, share: float) -> float:
        """Return the radius of the ellipse that holds this share of a component."""
        # A normal component is treated as a Student one with very many degrees of freedom.
        df = min(getattr(self._mixture, "df_", np.inf), 1e8)
        return float(np.sqrt(df * np.expm1(-2 * np.log1p(-share) / df)))

    def untransform(self, points: Array) -> Array | None:
        """Map (columns, any) points to the user's units; return None without a transform."""
        if not self._family.has(PoweredInUserUnits):
            return None
        family = self._family.via(PoweredInUserUnits)
        powers = self._theta[0, -len(points) :, None]
        return family.units.restore(family.curve.inverse(powers, points))

    def profiles(self) -> tuple[Array, ...]:
        """Return (components, columns) means, or medians after a transform, and their intervals."""
        table, shape = self._mixture.parameter_table(), (len(self._theta), -1)
        columns, fitted = (
            (table["estimate"], table["lower"], table["upper"]),
            self._mixture._fitted_columns(),
        )
        found = np.tile(self._theta[:, 1 : 1 + len(fitted)], (3, 1, 1))
        found[..., fitted] = [column.reshape(shape)[:, 1 : 1 + fitted.sum()] for column in columns]
        return tuple(found)

    def features(self, X: Any) -> Block:
        """Return X as the model reads it, with indicators for a regression's categories."""
        values, columns = self._mixture._features(X)
        return Block(values.astype(float), columns)

    def column_terms(self, feature: Any) -> tuple[str, list[int], list[str] | None]:
        """Return the name of a regression's column, its terms, and any levels."""
        names = self._mixture._feature_names()
        if feature not in (*names, *range(len(names))):
            raise ValueError(
                f"feature={feature!r} is not a column of X. Use an index, or one of {names}."
            )
        index = names.index(feature) if isinstance(feature, str) else feature
        terms = [j for j, (owner, _) in enumerate(self._mixture._terms()) if owner == index]
        return names[index], terms, self._mixture._levels[index]

    def groups(self, n_rows: int) -> Array | None:
        """Return the number of each row's group, or None without groups."""
        block = self._mixture._read_rows(self._row_data, n_rows).get("groups")
        return None if block is None else np.asarray(block.values[0])

    def per_unit(self, y: Array) -> tuple[Array, str]:
        """Return a regression's y per trial or per unit of exposure, and the divisor's name."""
        sizes, name = self._sizes(len(y))
        return y / sizes, name

    def curves(self, design: Array) -> Array:
        """Return each component's mean at the rows of ``design``, and its 95% band or NaN."""
        mixture, rows = self._mixture, np.insert(design, 0, 1.0, axis=1)
        linear = (mixture.intercept_ + design @ mixture.coef_.T).T
        margin = np.nan * linear
        if (covariances := mixture._line_covariances) is not None:
            margin = 1.96 * np.sqrt(np.abs(np.einsum("gi,kij,gj->kg", rows, covariances, rows)))
        with np.errstate(over="ignore"):
            return mixture._mean_curves(np.array([linear, linear - margin, linear + margin]))
