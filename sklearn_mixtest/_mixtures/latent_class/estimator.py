"""The mixture of categorical columns, with normal ones beside them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..._checks.identification import NOT_IDENTIFIED, most_identified
from ..._checks.values import check_finite
from ..._data.dataset import OrderLimit
from ..._data.readers import read_answers
from ..._data.table import Block, Rows, Table
from ..._families.base import Family
from ..._families.components.latent_class import LatentClass
from ..._families.numerics.items import Items
from ..._input.categories import (
    coded,
    column_index,
    find_categories,
    near_duplicates,
    weightless_levels,
)
from ..._input.validation import check_features, check_real, keep_arguments
from ..._solver.fit import fit_mixture
from ..._solver.problem import Problem
from ..._text import TextTable
from ..._typing import Array, Seed
from ..base.competing_models import CompetingModel, HasCompetingModels
from ..base.covariance_types import check_shrinkage
from ..base.density import DensityMixture
from ..base.mixture import BaseMixture
from ..base.parameters import LOG, LOG_ODDS, PLAIN, Scale, format_side_by_side
from .discrepancies import item_pairs, pair_residuals
from .goodness_of_fit import TableFit

# One dependent pair bends the classes, and so raises the residuals of others too.
_RIVAL_PAIRS = 3
# A spare class gains more by chance than AIC's 2 for each parameter.
_CHARGE = 2.5


class LatentClassMixture(TableFit, DensityMixture, HasCompetingModels):
    """Latent class analysis: within a class, the answers are independent.

    Every column is a category, of any dtype and with any gaps, except those named as continuous.
    Classes are sorted by their mean answer, from those that favour the first levels to those that
    favour the last; a continuous column counts by its standardised mean.

    Parameters
    ----------
    {n_components}
    continuous_features : list of int or str, default=None
        Columns that are normal, with a mean and a variance for each class.
    joint_features : list of pairs of int or str, default=None
        Pairs of categorical columns that depend on each other within a class. Each pair gets a
        table of its own. A column may be in one pair.
    smoothing : float, default=0.0
        Imagined rows in each class, spread evenly over the levels, which keep probabilities off 0
        and 1. The default is plain maximum likelihood.
    {shrinkage}
    {search parameters}

    Attributes
    ----------
    categories_ : list of ndarray
        The levels of each categorical column, in the order of X.
    probabilities_ : list of ndarray of shape (n_components, n_levels)
        The chance of each of those levels in each class.
    joint_probabilities_ : list of ndarray of shape (n_components, n_levels, n_levels)
        The table of each pair in ``joint_features``.
    means_, variances_ : ndarray of shape (n_components, n_continuous)
        Of the continuous columns, in the order of X.
    {shrinkage_}
    {mixture attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import LatentClassMixture
    >>> rng = np.random.default_rng(0)
    >>> agrees = rng.random((1000, 5)) < np.repeat([0.1, 0.8], [700, 300])[:, None]
    >>> model = LatentClassMixture(2).fit(np.where(agrees, "yes", "no"))
    >>> model.weights_.round(1), model.categories_[0]
    (array([0.7, 0.3]), array(['no', 'yes'], dtype=object))
    """

    _categories: list[Array | None]  # of every column; None if it is continuous
    # By column, the levels that only rows of weight 0 had. They are read as missing values, so
    # that the table of the fit can still be classified.
    _weightless: dict[int, list[Any]]

    def __init__(
        self,
        n_components: int = 1,
        *,
        continuous_features: Any = None,
        joint_features: Any = None,
        smoothing: float = 0.0,
        shrinkage: float | str = "auto",
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        keep_arguments(self, locals(), BaseMixture)
        self.continuous_features = continuous_features
        self.joint_features = joint_features
        self.smoothing = smoothing
        self.shrinkage = shrinkage

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    def sample(
        self, n_samples: int = 1, random_state: Seed = None, **row_data: Any
    ) -> tuple[Array, Array]:
        """Draw rows in the columns' own levels; return them and their classes."""
        codes, labels = super().sample(n_samples, random_state, **row_data)
        columns = zip(codes.T, self._categories, strict=True)
        values = [x if levels is None else levels[x.astype(int)] for x, levels in columns]
        return np.column_stack(values), labels

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0, "_weightless": {}}

    def _sibling(self, n_components: int) -> Self:
        other = super()._sibling(n_components)
        other._weightless = getattr(self, "_weightless", {})
        return other

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        source = check_features(self, X, reset, sample_weight)
        if reset:
            given: Any = [] if self.continuous_features is None else self.continuous_features
            names, listed = self._feature_names(), given if np.ndim(given) else [given]
            continuous = {column_index(each, names, "continuous_features") for each in listed}
            if len(continuous) == len(names):
                raise ValueError(
                    "Every column is in continuous_features. For those alone, use "
                    "NormalMixture(covariance_type='diag')."
                )
            self._categories = [
                None if j in continuous else find_categories(source, j) for j in range(len(names))
            ]
            self._weightless = {
                j: weightless_levels(source, j, levels)
                for j, levels in enumerate(self._categories)
                if levels is not None
            }
        values, columns = [], []
        for j, (column, levels) in enumerate(zip(source.columns, self._categories, strict=True)):
            ignored = self._weightless.get(j, [])
            values.append(
                source.numbers(j) if levels is None else coded(source, j, levels, ignored)
            )
            columns.append(column._replace(kind="real" if levels is None else "category"))
        return check_finite(
            Block(np.array(values, dtype=float), tuple(columns)), allow_missing=True
        )

    def _by_position(self, names: list[str]) -> Self:
        """Return a copy for data whose columns have lost these names."""
        other = self._unfitted(self.n_components)
        for parameter in ("continuous_features", "joint_features"):
            if (given := getattr(self, parameter)) is not None and np.size(given):
                find = np.vectorize(partial(column_index, names=names, parameter=parameter))
                other.set_params(**{parameter: find(np.array(given, dtype=object)).tolist()})
        return other

    def _checked(self, table: Table) -> Table:
        check_shrinkage(self.shrinkage)
        return table

    def _items(self) -> Items:
        counts = [0 if levels is None else len(levels) for levels in self._categories]
        given: Any = [] if self.joint_features is None else self.joint_features
        if len(given) and np.shape(np.array(given, dtype=object))[1:] != (2,):
            raise ValueError(f"joint_features must be pairs, as in [('a', 'b')]; got {given!r}.")
        names = self._feature_names()
        joined = [column_index(each, names, "joint_features") for pair in given for each in pair]
        if len(set(joined)) < len(joined) or not all(counts[j] for j in joined):
            raise ValueError(
                "joint_features takes categorical columns, each in one pair at most. To join "
                "three, merge them into one column first."
            )
        return Items(counts, list(zip(joined[::2], joined[1::2], strict=True)))

    def _standardize(self, rows: Rows) -> Problem:
        smoothing = check_real(self.smoothing, "smoothing", 0, np.inf, "left")
        family = LatentClass(self._items(), smoothing)
        data = read_answers(rows, family.continuous)
        for column, levels in zip(data.columns["response"], self._categories, strict=True):
            data.warnings += near_duplicates(column, levels) if levels is not None else []
        if (most := most_identified(family, self.n_components)) < self.n_components:
            reason = f"that model is not identified, as {NOT_IDENTIFIED.format(most=most)}"
            data.test_limits.append(OrderLimit(most, reason))
        return Problem(family, data)

    def _store(self, family: Family, params: Array) -> None:
        assert isinstance(family, LatentClass)
        items, chances = family.items, family.probabilities(params)
        self.shrinkage_ = check_shrinkage(self.shrinkage) or 0.0
        self.categories_ = [levels for levels in self._categories if levels is not None]
        ends = np.cumsum(items.n_levels[items.columns])[:-1]
        self.probabilities_ = np.split(chances @ items.margins, ends, axis=1)
        tables = np.split(chances, items.starts[1:], axis=1)[len(items.blocks) - len(items.pairs) :]
        self.joint_probabilities_ = [
            table.reshape(len(params), *items.n_levels[list(pair)])
            for table, pair in zip(tables, items.pairs, strict=True)
        ]
        self.means_, self.variances_ = params[:, family.means], np.exp(params[:, family.spreads])

    def _model(self) -> tuple[Family, Array]:
        family = LatentClass(items := self._items())
        by_column = dict(zip(items.columns, self.probabilities_, strict=True))
        tables = [by_column[i] for i, j in items.blocks if i == j]
        tables += [table.reshape(len(table), -1) for table in self.joint_probabilities_]
        return family, family.pack(np.hstack(tables), self.means_, self.variances_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        columns = list(zip(self._feature_names(), self._categories, strict=True))
        names = [
            (f"{name}[{level}]", LOG_ODDS)
            for name, levels in columns
            for level in ([] if levels is None else levels.tolist())
        ]
        for kind, scale in (("mean", PLAIN), ("variance", LOG)):
            names += [(f"{kind} {name}", scale) for name, levels in columns if levels is None]
        return names

    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]:
        return format_side_by_side(table, n_shares=1 + sum(map(len, self.categories_)))

    def _competing_models(self, table: Table, weights: Array) -> Iterator[CompetingModel]:
        """Join, in turn, the pairs of columns that this number of classes explains worst."""
        problem, settings = self._problem(table, weights), replace(self._settings(), verbose=False)
        pairs, joined = item_pairs(problem.family), self._items().pairs
        if not (free := ~np.isin(pairs, joined).any(axis=1)).any():
            return
        places: list[int] = []
        # A very strong pair takes a class for itself, and then shows only with no classes.
        for order, count in ((self.n_components, _RIVAL_PAIRS), (1, 1)):
            theta = fit_mixture(problem.family, problem.batch, order, settings).best.theta[0]
            residuals = pair_residuals(problem.family, theta, problem.batch)[free]
            places += np.argsort(-residuals)[:count].tolist()
        keys = getattr(self, "feature_names_in_", range(self.n_features_in_))
        for pair in pairs[free][list(dict.fromkeys(places))]:
            competitor = self._unfitted(1)
            competitor.set_params(joint_features=[(keys[i], keys[j]) for i, j in [*joined, pair]])
            first, second = (self._feature_names()[j] for j in pair)
            shape = f"a dependence between {first} and {second}"
            yield CompetingModel(competitor, shape, charge=_CHARGE, n_choices=int(free.sum()))
