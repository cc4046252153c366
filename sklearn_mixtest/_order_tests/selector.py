"""The forward search as an estimator."""

from itertools import zip_longest
from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin, clone
from sklearn.utils import get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._driver.advice import SELECTOR_DEFAULTS, UserCall
from .._driver.summary import count_draws, monte_carlo_error, notes
from .._input.row_arguments import GROUPS, ROW_ARGUMENTS
from .._input.validation import all_or_nothing, draw_seed
from .._limits import NotConvergedError, PointMassError
from .._mixtures.base.delegation import MixtureDelegate, copy_feature_names, fitted_mixture
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.view import MixtureView
from .._mixtures.from_sklearn import as_mixture
from .._mixtures.normal import NormalMixture
from .._selection.forward import select_forward
from .._selection.messages import raise_the_first
from .._selection.summary import describe_selection
from .._typing import Array, Seed
from ..exceptions import MixtureWarning, OrderLimitWarning
from .order_test import OrderTest

_AT_POINT_MASS = "a point mass took a component"
_AT_LIMIT = "the data or the test cannot carry more components"


def _has_no_response(selector: "OrderSelector") -> bool:
    return not get_tags(selector).target_tags.required


def _results(tests: list[Any], fits: list[Any]) -> dict[str, Array]:
    """Return a row for each fit. The last ones may have no test."""

    def row(mixture: Any, test: Any) -> dict[str, Any]:
        return {
            "order": mixture.n_components,
            "statistic": test.statistic_ if test else np.nan,
            "pvalue": test.pvalue_ if test else np.nan,
            **MixtureView(mixture).training_criteria(),
            "shrinkage": getattr(mixture, "shrinkage_", 0.0),
            "n_draws": count_draws(test),
            "monte_carlo_error": monte_carlo_error(test) if test else 0.0,
            "extrapolated": bool(test and test.pvalue_extrapolated_),
        }

    rows = [row(mixture, test) for mixture, test in zip_longest(fits, tests)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _obstacle_in_words(obstacle: ValueError | None) -> str:
    if isinstance(obstacle, NotConvergedError):
        return "a fit for the next one did not converge"
    if isinstance(obstacle, PointMassError):
        return _AT_POINT_MASS
    return "" if obstacle is None else _AT_LIMIT


class OrderSelector(TransformerMixin, MixtureDelegate, wraps="test", holds="best_estimator_"):
    r"""Choose the number of components by testing upward, and keep the chosen fit.

    Orders are tested in turn until one is not rejected. If the components have the assumed
    shape, the probability of choosing too many is then at most the level of the test. Real groups
    seldom have exactly that shape, so a test with power may reject every order. Then the integrated
    completed likelihood (ICL) chooses among the fits, and ``selected_by_`` says so.

    Parameters
    ----------
    test : OrderTest or mixture estimator, default=None
        The test, wrapping the model; or the model alone, which then gets an `OrderTest`. None is
        ``NormalMixture(covariance_type="auto")``. A ``GaussianMixture`` is read as the
        `NormalMixture` of its covariance type. It is cloned for each order.
    min_components : int, default=1
        The first order tested.
    max_components : int or "auto", default="auto"
        "auto" tests up to 5, and goes on while ICL still improves; for a regression, up to 10. If
        more than 5 groups stand clearly apart, it skips to their number after the first test. If a
        point mass takes a component, the search starts again with it censored or left out, and
        counts the other components. An integer, at most 200, is the last order tested. If that is
        rejected too, or an order cannot be tested, that order is returned with an
        ``OrderLimitWarning``.
    alpha : float or sequence of float, default=0.05
        The level of every step, or of each. With a sequence, "auto" means ``max_components=5``.
    test_all : bool, default=False
        Whether to test every order up to the limit, and to count all the replicates of each, for
        the table of a paper. The choice is still the first order that is not rejected.
    n_jobs : int, default=None
        The number of joblib workers, in place of the test's. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds the bootstraps and any random starts, in place of the test's seed.
    verbose : bool, default=None
        Whether to show progress, in place of the test's choice.

    Attributes
    ----------
    n_components_ : int
        The chosen order.
    selected_by_ : {"test", "icl", "limit"}
        The rule that chose it. Only "test" is a tested count. "limit" means that the search ended
        at ``max_components``, or at an order that cannot be tested, with no choice made.
    best_estimator_ : mixture estimator
        The fit of that order. The selector also has its fitted attributes and its methods, such as
        ``means_`` and ``parameter_table``.
    labels_ : ndarray of shape (n_samples,)
        The most probable component of each row of the fit.
    tests_ : list of OrderTest
        The fitted tests, in order. A bootstrap stops once its decision is clear, so its
        p-value rests on few replicates, and may be extrapolated from them. With a given
        ``n_resamples`` it counts them all, and stops only once it can no longer reject.
    results_ : dict of ndarray
        One entry per order that was fitted, under "order", "statistic", "pvalue", "log_likelihood",
        "aic", "bic", "icl", "sabic" (BIC adjusted for sample size), "entropy" (1 for clear
        memberships), "smallest_weight", "shrinkage", "n_draws", "monte_carlo_error" (of a p-value
        that counts draws, and else 0) and "extrapolated". An order that could not be tested has NaN
        as its statistic and p-value. Criteria compare only under one shrinkage.

    See Also
    --------
    OrderTest : The test of one order, whose ``select_order`` returns only the count.
    compare_models : Information criteria of several models and orders, with no test.
    ClusterSelector : The number of clusters of any shape that valleys separate.

    Notes
    -----
    The tested count is the least order whose p-value is above ``alpha``. With the log-likelihood
    :math:`\ell`, :math:`q` parameters and the memberships :math:`p_{ij}`, the integrated completed
    likelihood is

    .. math:: \mathrm{ICL} = -2 \ell + q \log n - 2 \sum_i \log \max_j p_{ij}.

    References
    ----------
    Biernacki, Celeux and Govaert (2000), in :doc:`/references`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import OrderSelector
    >>> selector = OrderSelector().fit(load_iris().data[:, 2])
    >>> selector.n_components_, selector.selected_by_
    (2, 'test')
    >>> selector.predict([1.4, 5.0])
    array([0, 1])
    """

    __metadata_request__transform = dict.fromkeys(a.name for a in ROW_ARGUMENTS if a is not GROUPS)

    def __init__(
        self,
        test: Any = None,
        *,
        min_components: int = 1,
        max_components: int | str = "auto",
        alpha: Any = 0.05,
        test_all: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        self.test = test
        self.min_components = min_components
        self.max_components = max_components
        self.alpha = alpha
        self.test_all = test_all
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __getattr__(self, name: str) -> Any:
        """Return a fitted attribute or a public method of the chosen mixture."""
        if name in self._names_of_mixture():
            return getattr(self.best_estimator_, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._names_of_mixture()})

    def _names_of_mixture(self) -> list[str]:
        if (mixture := vars(self).get("best_estimator_")) is None:
            return []
        # A method that refits would leave the selector's results describing another fit.
        names = [name for name in dir(mixture) if not name.startswith(("_", "set_", "fit"))]
        return [name for name in names if name.endswith("_") or hasattr(type(mixture), name)]

    def set_params(self, **params: Any) -> Self:
        """Set parameters. If ``test`` is None, nested ones go to the mixture that it stands for.

        Parameters
        ----------
        **params : dict
            The parameters, with names such as ``alpha`` or ``test__covariance_type``.

        Returns
        -------
        self
            The selector.
        """
        nested = any(name.startswith("test__") for name in params)
        if nested and params.get("test", self.test) is None:
            params["test"] = NormalMixture(covariance_type="auto")
        super().set_params(**params)
        return self

    def _wrapped(self) -> Any:
        return NormalMixture(covariance_type="auto") if self.test is None else as_mixture(self.test)

    def _whole_test(self) -> OrderTest:
        """Return the test to run, with those of the selector's settings that it takes."""
        if not isinstance(test := self._wrapped(), OrderTest | BaseMixture):
            raise TypeError(
                "test must be a mixture or a test, such as NormalMixture() or "
                f"OrderTest(NormalMixture()); got {self.test!r}."
            )
        test = test if isinstance(test, OrderTest) else OrderTest(test)
        given = {name: getattr(self, name) for name in ("n_jobs", "random_state", "verbose")}
        if given["random_state"] is not None:
            given["random_state"] = draw_seed(self.random_state)
        given = {name: value for name, value in given.items() if value is not None}
        whole: OrderTest = clone(test._with_own_mixture()).set_params(**given)
        return whole

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any) -> Self:
        """Run the search.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        **fit_params : array-like of shape (n_samples,)
            ``trials``, ``exposure``, ``event``, ``groups`` and ``covariates``, as the model needs.

        Returns
        -------
        self
            The fitted selector.
        """
        with all_or_nothing(self):
            raise_the_first(self._fit(X, y, fit_params | {"sample_weight": sample_weight}))
        return self

    def _fit(self, X: Any, y: Any, fit_params: dict[str, Any]) -> list[MixtureWarning]:
        """Run the search, and return its warnings, the most important first."""
        settings = {name: getattr(self, name) for name in SELECTOR_DEFAULTS}
        selection = select_forward(UserCall(self._whole_test(), X, y, fit_params, settings))
        self.best_estimator_, self.selected_by_ = selection.mixture, selection.rule
        self.n_components_ = selection.mixture.n_components
        search = selection.search
        self.tests_, self.results_ = search.tests, _results(search.tests, search.fits)
        self._levels = [search.orders.levels[test.estimator.n_components] for test in self.tests_]
        self._obstacle = _obstacle_in_words(search.obstacle)
        self._besides_point_masses = selection.besides_point_masses
        self._n_on_point_masses = search.n_on_point_masses.get(self.n_components_, 0)
        # The summary opens with the grounds of a count by ICL, so no note repeats them.
        said = OrderLimitWarning if selection.rule == "icl" else ()
        self._remarks = [f"Note: {w}" for w in selection.warnings if not isinstance(w, said)]
        copy_feature_names(self.best_estimator_, self)
        row_data = dict(fit_params)
        weights = row_data.pop("sample_weight")
        self.labels_ = MixtureView(self.best_estimator_, **row_data).labels(X, y, weights)
        return selection.warnings

    def _added_attributes(self) -> dict[str, Any]:
        last = self.tests_[-1]
        at_point_mass = vars(self).get("_at_point_mass", False)
        obstacle = _AT_POINT_MASS if at_point_mass else _AT_LIMIT
        return {
            "selected_by_": "test" if last.pvalue_ > self._levels[-1] else "limit",
            "_obstacle": "" if self.n_components_ == last.estimator_.n_components else obstacle,
            "_besides_point_masses": False,
            "_n_on_point_masses": int(at_point_mass),
            "_remarks": list(dict.fromkeys(note for test in self.tests_ for note in notes(test))),
        }

    @available_if(_has_no_response)
    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any
    ) -> Array:
        """Run the search, and return the most probable component of each row.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        **fit_params : array-like of shape (n_samples,)
            ``trials``, ``exposure``, ``event``, ``groups`` and ``covariates``, as the model needs.

        Returns
        -------
        ndarray of shape (n_samples,)
            The components, numbered from 0.
        """
        return self.fit(X, y, sample_weight, **fit_params).predict(X, **fit_params)

    def transform(self, X: Any, trials: Any = None, **row_data: Any) -> Array:
        """Return the membership probabilities as features.

        For a regression they are the weights, since features must not depend on y.

        Parameters
        ----------
        {X}
        trials : int or array-like of shape (n_samples,), default=None
            The number of trials of each row, for a binomial model.
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples, ``n_components_``)
            Each row's probability of belonging to each component.
        """
        return self.predict_proba(X, trials=trials, **row_data)

    def fit_transform(
        self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any
    ) -> Array:
        """Run the search, and return the membership probabilities as features.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        **fit_params : array-like of shape (n_samples,)
            ``trials``, ``exposure``, ``event``, ``groups`` and ``covariates``, as the model needs.

        Returns
        -------
        ndarray of shape (n_samples, ``n_components_``)
            Each row's probability of belonging to each component.
        """
        return self.fit(X, y, sample_weight, **fit_params).transform(X, **fit_params)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns of `transform`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the columns of X. They are only checked against those of the fit.

        Returns
        -------
        ndarray of shape (``n_components_``,)
            The names ``orderselector0``, ``orderselector1`` and so on.
        """
        check_is_fitted(self)
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if not np.array_equal(
                getattr(self, "feature_names_in_", input_features), input_features
            ):
                raise ValueError("input_features is not equal to feature_names_in_.")
        return np.array([f"orderselector{j}" for j in range(self.n_components_)], dtype=object)

    def sample(self, *args: Any, **kwargs: Any) -> tuple[Array, Array]:
        """Draw from the chosen mixture.

        Parameters
        ----------
        *args : tuple
            The positional arguments of the mixture's ``sample``.
        **kwargs : dict
            Its keyword arguments.

        Returns
        -------
        tuple of ndarray
            The drawn values, and the component that each came from.
        """
        drawn: tuple[Array, Array] = fitted_mixture(self).sample(*args, **kwargs)
        return drawn

    def aic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return Akaike's information criterion of the chosen mixture.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.
        """
        return float(fitted_mixture(self).aic(X, y, sample_weight, **row_data))

    def bic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the Bayesian information criterion of the chosen mixture.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.
        """
        return float(fitted_mixture(self).bic(X, y, sample_weight, **row_data))

    def icl(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the integrated completed likelihood of the chosen mixture.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.
        """
        return float(fitted_mixture(self).icl(X, y, sample_weight, **row_data))

    def summary(self) -> str:
        """Return the count and its grounds in words, and then the steps of the search as tables.

        Returns
        -------
        str
            The text, which a notebook shows with formatted tables.
        """
        check_is_fitted(self)
        return describe_selection(self)
