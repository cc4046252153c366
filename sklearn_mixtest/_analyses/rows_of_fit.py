"""The observations of a fit, with their memberships, and how those move with its estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import entr, log_softmax
from sklearn.utils.validation import check_is_fitted

from .._checks.codes import code_warnings
from .._checks.levels import level_warnings
from .._checks.values import check_fill_values
from .._clusters.selector import ClusterSelector
from .._data.table import Block, observed_rows
from .._input.alignment import index_warnings
from .._input.columns import Source
from .._input.missed_visits import stand_in_rows
from .._input.validation import last_step
from .._mixtures.base.delegation import fitted_mixture
from .._mixtures.base.left_out import left_out_notes
from .._mixtures.base.refit import Refit, check_rows_of_fit, weights_of_fit
from .._mixtures.base.scores import evaluate_table, read_rows
from .._order_tests.order_test import OrderTest
from .._solver.inference.estimate import solver_covariance
from .._text import count_of, pvalue_in_words
from .._typing import Array, Warnings
from .._warnings import warn
from ..exceptions import (
    FewRowsWarning,
    LowEntropyWarning,
    MixtureWarning,
    OrderLimitWarning,
    RepeatedRowsWarning,
    SurveyWeightWarning,
)

# The step of the central differences, in standard errors of the mixture's estimates.
_DIFFERENCE_STEP = 1e-3
# The intervals' coverage is measured down to 0.6, and falls with the entropy.
_LEAST_ENTROPY = 0.5
# A component needs _LEAST_ROWS for a variance, and below _FEW_ROWS gets a warning that the normal
# approximation may not hold.
_LEAST_ROWS, _FEW_ROWS = 2, 10
# An OrderTest has no level of its own, so the note that it rejected uses the conventional one.
_USUAL_LEVEL = 0.05


def held_mixture(estimator: Any) -> Any:
    """Return the fitted mixture in a pipeline, a test or a selector, or the mixture itself."""
    estimator = last_step(estimator)[0]
    if isinstance(estimator, ClusterSelector):
        check_is_fitted(estimator)
        return estimator.estimator_
    return fitted_mixture(estimator)


def _frequencies(weights: Array) -> Array:
    """Return whole-number weights as they are. Others say only whether a row was seen."""
    return 1.0 * (weights > 0) if (weights % 1).any() else weights


@dataclass(frozen=True)
class RowsOfFit:
    """The observations of a fit, and their membership probabilities.

    An observation is a row, or a group if there are groups. The clusters of a `ClusterSelector`
    count as components.
    """

    estimator: Any  # as the user gave it, or the last step of their pipeline
    refit: Refit | None  # None for clusters, whose memberships are taken as known
    table: Any
    row_weights: Array
    memberships: Array  # (observations, components)
    component_weights: Array
    weights: Array  # of the observations
    groups: Array | None  # the group of each row
    weight_unit: float  # the user's weights divided by these
    arguments: dict[str, Any]  # X, y and the other values for each row, as the user passed them
    found: list[MixtureWarning]  # about the data, so far

    @classmethod
    def of(
        cls, estimator: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> "RowsOfFit":
        mixture = held_mixture(estimator)
        arguments = {"X": X, "y": y, "sample_weight": sample_weight, **row_data}
        estimator, X = last_step(estimator, X)
        clustered = isinstance(estimator, ClusterSelector)
        owners = estimator.component_clusters_ if clustered else np.arange(len(mixture.weights_))
        if not owners.any():
            subject = "selector has one cluster" if clustered else "mixture has one component"
            raise ValueError(f"The {subject}, so there are none to compare.")
        sample_weight = weights_of_fit(mixture, X, y, sample_weight, row_data)
        if clustered:
            check_rows_of_fit(mixture, X, y, sample_weight, row_data)
        refit = None if clustered else Refit.of(mixture, X, y, sample_weight, row_data)
        table, row_weights = read_rows(mixture, X, y, sample_weight, row_data)
        fit = mixture if refit is None else refit.at(refit.run.theta[0])
        memberships, _, weights, groups = evaluate_table(fit, table, row_weights)
        unit = 1.0
        if (weights % 1).any():
            # Such weights say nothing of the sample size, so each row counts once on average.
            unit = float(weights[weights > 0].mean())
            weights = weights / unit
        member = np.eye(owners.max() + 1)[owners]
        memberships, shares = memberships @ member, mixture.weights_ @ member
        if (sizes := weights @ memberships).min() < _LEAST_ROWS:
            raise ValueError(
                f"Component {sizes.argmin()} has almost no rows ({sizes.min():.1f}), so nothing "
                "can be said of it. Use fewer components."
            )
        # These faults of the data shrink the errors here too, and the fit may be long past.
        problem = refit.problem if refit else mixture._unfitted(1)._prepare(X, y, sample_weight, {})
        faults = SurveyWeightWarning, RepeatedRowsWarning
        found: list[MixtureWarning] = [w for w in problem.data.warnings if isinstance(w, faults)]
        fields = table, row_weights, memberships, shares, weights, groups, unit, arguments
        return cls(estimator, refit, *fields, found)

    @property
    def squared_weights(self) -> Array:
        """The weight of each squared influence: w for frequencies, and w² for other weights."""
        return self.weights**2 if (self.weights % 1).any() else self.weights

    @property
    def frequencies(self) -> Array:
        """How often each observation was seen."""
        return _frequencies(self.weights)

    def source(self, values: Any, name: str) -> Source:
        """Read a further variable, which has a value for each row of the fit."""
        if len((source := Source.of(values, name)).array) != len(self.row_weights):
            raise ValueError(
                f"{name} has {len(source.array)} rows, but X has {len(self.row_weights)}. Give a "
                "value for each row of the fit, with NaN where there is none."
            )
        indexed = [(key, own) for key, own in self.arguments.items() if hasattr(own, "iloc")]
        self.found.extend(index_warnings(dict([*indexed[:1], (name, values)])))
        counted = self.weights > 0 if self.groups is None else self.weights[self.groups] > 0
        return source._replace(weights=self.row_weights * counted)

    def with_stand_ins(self, source: Source) -> Source:
        """Give each row that the fit left out the values of one that it used."""
        used = observed_rows(self.table) & (self.row_weights > 0)
        groups = np.arange(len(used)) if self.groups is None else self.groups
        return source._replace(array=source.array[stand_in_rows(used, groups)])

    def check_values(self, block: Block) -> None:
        """Refuse fill values in a further variable, and keep any warnings about its codes."""
        kept = self.row_weights > 0
        check_fill_values(block := block._replace(values=block.values[:, kept]))
        self.found.extend(level_warnings(block.columns))
        self.found.extend(code_warnings(*block, _frequencies(self.row_weights)[kept]))

    def per_observation(self, values: Array, name: str) -> Array:
        """Turn (columns, rows) into (columns, observations). A group has one value, or none."""
        if self.groups is None:
            return values
        ends = np.full((2, len(self.weights), len(values)), np.nan)
        kept = self.row_weights > 0
        for end, extreme in zip(ends, (np.fmin, np.fmax), strict=True):
            extreme.at(end, self.groups[kept], values.T[kept])
        if (ends[0] < ends[1]).any():
            raise ValueError(
                f"{name} varies within a group, which belongs to one component as a whole. Give "
                "each group one value, such as its mean or its last."
            )
        return np.asarray(ends[0].T)

    def slopes(self) -> Iterator[list[Array]]:
        """Yield the slopes of the log memberships, of the log-densities and of the log weights.

        They are taken along independent directions, each one standard error of the fit long.
        """
        if (refit := self.refit) is None:
            return
        problem, run = refit.problem, refit.run
        if (factor := solver_covariance(problem, run)[0]) is None:
            raise ValueError(
                "The mixture's estimates have no standard errors, so its uncertainty is unknown. "
                "Its components may coincide, or not be identified. Use fewer."
            )
        for direction in factor / np.sqrt(problem.data.weight_unit / self.weight_unit):
            above = self._logs(refit, run.theta[0] + _DIFFERENCE_STEP * direction)
            below = self._logs(refit, run.theta[0] - _DIFFERENCE_STEP * direction)
            yield [(a - b) / (2 * _DIFFERENCE_STEP) for a, b in zip(above, below, strict=True)]

    def _logs(self, refit: Refit, theta: Array) -> tuple[Array, Array, Array]:
        """Return the log memberships, log-densities and log weights at the parameters theta."""
        theta[:, 0] = log_softmax(theta[:, 0])
        mixture = refit.at(theta)
        memberships, log_density, *_ = evaluate_table(mixture, self.table, self.row_weights)
        return np.log(memberships + 1e-300), log_density, np.log(mixture.weights_)

    def warn_and_list_notes(self) -> list[str]:
        """Warn the caller of a public function, and return the notes for its summary."""
        found = [*self.found, *self._warnings()]
        for warning in found:
            warn(warning)
        return [f"Note: {each}" for each in (*found, *self._remarks())]

    def _remarks(self) -> Iterator[str]:
        order = len(self.component_weights)
        yield from left_out_notes(held_mixture(self.estimator))
        if self.refit is None:
            yield (
                "The components here are the selector's clusters. Valleys separate them, so their "
                "memberships are taken as known, and the errors leave out the mixture's own."
            )
        if getattr(self.estimator, "selected_by_", "test") == "icl":
            yield f"The number of components, {order}, was chosen by ICL and not by a test."
        if isinstance(self.estimator, OrderTest) and self.estimator.pvalue_ <= _USUAL_LEVEL:
            yield (
                f"These are the {order} components of the test's null hypothesis, which it rejects "
                f"(p-value {pvalue_in_words(self.estimator.pvalue_)}), so there may be more."
            )

    def _warnings(self) -> Warnings:
        order = len(self.component_weights)
        if getattr(self.estimator, "selected_by_", "test") == "limit":
            yield OrderLimitWarning(
                "The selector's search ended at a limit and chose no order, so it is not "
                f"established that there are {count_of(order, 'component')}. These results take "
                "that as known. See its summary() for the cause, or pass a mixture of the order "
                "that you choose."
            )
        uncertainty = np.average(entr(self.memberships).sum(axis=1), weights=self.weights)
        if (entropy := 1 - uncertainty / np.log(order)) < _LEAST_ENTROPY:
            yield LowEntropyWarning(
                f"The entropy is {entropy:.2f}. Below {_LEAST_ENTROPY} the memberships are too "
                "vague to trust these estimates and intervals. Use fewer components, or more "
                "columns that tell them apart."
            )
        if (sizes := self.weights @ self.memberships).min() < _FEW_ROWS:
            yield FewRowsWarning(
                f"Component {sizes.argmin()} has only about {sizes.min():.0f} observations, too "
                "few for its intervals and the tests to hold. Use fewer components."
            )
