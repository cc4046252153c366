"""The latent class model: a mixture of categorical columns, and optionally normal ones."""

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
    measurements_in,
    refuse_measurements,
    weightless_levels,
)
from ..._input.columns import Source
from ..._input.validation import check_features, check_real
from ..._solver.problem import Problem
from ..._text import TextTable
from ..._typing import Array, Seed
from ..base.covariance_types import check_shrinkage
from ..base.density import DensityMixture
from ..base.parameters import LOG, LOG_ODDS, PLAIN, Scale, format_side_by_side
from .discrepancies import g_squared, pair_residuals
from .goodness_of_fit import GoodnessOfFit, pvalues, resample, residual_table


class LatentClassMixture(DensityMixture):
    r"""Latent class analysis: within a class, the answers are independent.

    Every column is categorical, except those named as continuous. Any dtype will do, and values
    may be missing.
    Classes are sorted by their mean answer, from those that favour the first levels to those that
    favour the last; a continuous column counts by its standardised mean.

    Parameters
    ----------
    {n_components}
    continuous_features : list of int or str, or "auto", default=None
        Columns that are normal, with a mean and a variance for each class. "auto" takes those of
        numbers with over 20 different values, or over 10 if some are fractions, unless their dtype
        is categorical.
    joint_features : list of pairs of int or str, default=None
        Pairs of categorical columns that depend on each other within a class. Each pair gets a
        table of its own. A column may be in one pair.
    smoothing : float, default=0.0
        The number of pseudo-observations in each class, spread evenly over the levels, which keep
        probabilities off 0 and 1. The default is plain maximum likelihood.
    {shrinkage}
    {search parameters}

    Attributes
    ----------
    categories_ : list of ndarray
        The levels of each categorical column, in the order of X.
    probabilities_ : list of ndarray of shape (n_components, n_levels)
        The probability of each of those levels in each class.
    joint_probabilities_ : list of ndarray of shape (n_components, n_levels, n_levels)
        The table of each pair in ``joint_features``.
    means_ : ndarray of shape (n_components, n_continuous)
        The means of the continuous columns, in the order of X.
    variances_ : ndarray of shape (n_components, n_continuous)
        The variances of the continuous columns.
    {shrinkage_}
    {mixture attributes}

    See Also
    --------
    BinomialMixture : The same model for binary items that are coded 0 and 1.
    NormalMixture : Continuous columns alone, as in latent profile analysis.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    A row of answers has the probability

    .. math:: P(x) = \sum_j \pi_j \prod_c p_{jc}(x_c),

    where :math:`\pi_j` is the weight of class :math:`j`, and :math:`p_{jc}` holds its probabilities
    of the levels of column :math:`c` (Goodman 1974). A joined pair is one factor of that product,
    and a continuous column contributes a normal density. A missing value contributes no factor,
    which assumes that values are missing at random.

    References
    ----------
    Goodman (1974) and McLachlan and Peel (2000), in :doc:`/references`.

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

    _categories: list[Array | None]  # the levels of every column; None if it is continuous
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
        super().__init__(
            n_components,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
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
        """Draw independent rows from the fitted classes.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        {sampling seed}
        **row_data : array-like of shape (n_samples, n_covariates)
            The ``covariates``, if the fit had them.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, in the columns' own levels.
        labels : ndarray of shape (n_samples,)
            The class that each row came from.
        """
        codes, labels = super().sample(n_samples, random_state, **row_data)
        columns = zip(codes.T, self._categories, strict=True)
        values = [x if levels is None else levels[x.astype(int)] for x, levels in columns]
        return np.column_stack(values), labels

    def goodness_of_fit(
        self,
        X: Any,
        sample_weight: Any = None,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
    ) -> GoodnessOfFit:
        r"""Test the model against the table of all patterns, by G² with a bootstrap p-value.

        Missing values are taken to be missing at random, in that table as in the model. There is
        no such table with continuous columns or covariates; use `bivariate_residuals` then.

        Parameters
        ----------
        {latent class bootstrap}

        Returns
        -------
        GoodnessOfFit
            The ``statistic``, its ``df`` and its ``pvalue``.

        See Also
        --------
        bivariate_residuals : The pairs of columns that the model fits worst.

        Notes
        -----
        The statistic is twice the log-likelihood ratio of the saturated model against this one. For
        complete data that is :math:`G^2 = 2 \sum O \log(O / E)`, over the observed and expected
        counts of the patterns. Each replicate is drawn from the fit, gets missing values as the
        data did, and is refitted.
        """
        if hasattr(self, "membership_coef_") or np.size(getattr(self, "means_", [])):
            raise ValueError(
                "G² needs a table of patterns, which a model with continuous_features or "
                "covariates does not have. Use bivariate_residuals."
            )
        _, found, draws = resample(self, g_squared, X, sample_weight, {}, n_resamples, random_state)
        df = np.prod([float(len(levels)) for levels in self.categories_]) - 1 - self.n_parameters_
        pvalue = float(pvalues(found, draws)[0])
        return GoodnessOfFit(max(float(found[0]), 0), df, pvalue, draws[:, 0])

    def bivariate_residuals(
        self,
        X: Any,
        sample_weight: Any = None,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        **row_data: Any,
    ) -> dict[str, Array]:
        """Return, for each pair of categorical columns, the dependence that the classes leave.

        Parameters
        ----------
        {latent class bootstrap}
        **row_data : array-like of shape (n_samples, n_covariates)
            The ``covariates``, if the fit had them.

        Returns
        -------
        dict of ndarray
            Columns ``first``, ``second``, ``residual`` (Pearson's χ² over its degrees of freedom),
            ``pvalue`` from the bootstrap, and ``adjusted_pvalue``, which allows for looking at
            every pair. The pair with the strongest evidence comes first.

        See Also
        --------
        goodness_of_fit : A test of the model as a whole.
        """
        given = X, sample_weight, row_data, n_resamples, random_state
        return residual_table(*resample(self, pair_residuals, *given))

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0, "_weightless": {}}

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        source = check_features(self, X, reset, sample_weight)
        if reset:
            self._record_categories(source)
        values, columns = [], []
        for j, (column, levels) in enumerate(zip(source.columns, self._categories, strict=True)):
            ignored = self._weightless.get(j, [])
            numbers = source.numbers(j) if levels is None else coded(source, j, levels, ignored)
            values.append(numbers)
            column = column if levels is None else column.with_levels(levels.tolist())
            columns.append(column._replace(kind="real" if levels is None else "category"))
        block = Block(np.array(values, dtype=float), tuple(columns))
        return check_finite(block, allow_missing=True)

    def _record_categories(self, source: Source) -> None:
        """Find the levels of each column that is not in ``continuous_features``."""
        given: Any = [] if self.continuous_features is None else self.continuous_features
        names, listed = self._feature_names(), given if np.ndim(given) else [given]
        if self._finds_measurements(names):
            listed = measurements_in(source)
        continuous = {column_index(each, names, "continuous_features") for each in listed}
        refuse_measurements(
            source, continuous, names if hasattr(self, "feature_names_in_") else range(len(names))
        )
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

    def _finds_measurements(self, names: list[str]) -> bool:
        """Say whether ``continuous_features`` is "auto", and that is not the name of a column."""
        given = self.continuous_features
        return isinstance(given, str) and given == "auto" and given not in names

    def _assumptions(self) -> list[str]:
        names = self._feature_names()
        taken = [
            name for name, levels in zip(names, self._categories, strict=True) if levels is None
        ]
        note = f"Taken as measurements: {', '.join(taken) or 'no column'}."
        return [note] * self._finds_measurements(names) + super()._assumptions()

    def _by_position(self, names: list[str]) -> Self:
        """Return a copy that gives its columns by index, for data that have lost these names."""
        other = self._unfitted(self.n_components)
        for parameter in ("continuous_features", "joint_features")[
            self._finds_measurements(names) :
        ]:
            if (given := getattr(other, parameter)) is not None and np.size(given):
                find = np.vectorize(partial(column_index, names=names, parameter=parameter))
                other.set_params(**{parameter: find(np.array(given, dtype=object)).tolist()})
        return other

    def _checked(self, table: Table) -> Table:
        check_shrinkage(self.shrinkage)
        return table

    def _items(self) -> Items:
        """Check ``joint_features``, and return the layout of the items and the joined pairs."""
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
        if (most := most_identified(family, self.n_components)) < self.n_components:
            reason = f"that model is not identified, as {NOT_IDENTIFIED.format(most=most)}"
            data.test_limits.append(OrderLimit(most, reason))
        return Problem(family, data)

    def _store(self, family: Family, params: Array) -> None:
        family = family.via(LatentClass)
        items, cells = family.items, family.probabilities(params)
        self.shrinkage_ = check_shrinkage(self.shrinkage) or 0.0
        self.categories_ = [levels for levels in self._categories if levels is not None]
        ends = np.cumsum(items.n_levels[items.columns])[:-1]
        self.probabilities_ = np.split(cells @ items.margins, ends, axis=1)
        tables = np.split(cells, items.starts[1:], axis=1)[len(items.blocks) - len(items.pairs) :]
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
