"""Docstring text that many classes share. A line ``{name}`` in a class docstring stands for it."""

import re
from textwrap import indent
from typing import Any

_SHARED = {
    "n_components": """
n_components : int, default=1
    The number of components, at most 30.
""",
    "search parameters": """
n_init : "auto" or int, default="auto"
    "auto" places its starts on purpose. Regressions, and several Poisson, binomial or
    exponential columns, add 10 random ones. A number uses just so many random starts, except
    for a plain family in one column, which needs none.
max_iter : int, default=1000
    The most accelerated EM steps from any start.
tol : float, default=1e-10
    A run has converged when its mean log-likelihood can gain less than this.
n_jobs : int, default=None
    The number of joblib workers for the starts. It never changes the result.
random_state : int, RandomState or Generator, default=None
    Seeds the random starts.
verbose : bool, default=None
    Whether to show progress. None shows it on long work, in a terminal or notebook.
""",
    "mixture attributes": """
weights_ : ndarray of shape (n_components,)
    The mixing weights. Components are sorted by mean.
log_likelihood_ : float
    The total log-likelihood of the training data, without any penalty.
n_parameters_ : int
    The number of free parameters.
converged_ : bool
    Whether the best run converged.
n_iter_ : int
    The number of steps that it took on the exact data.
""",
    "shared_features": """
shared_features : list of int or str, default=None
    The columns, by index or name, that have one slope for all components.
""",
    "coefficients": """
intercept_ : ndarray of shape (n_components,)
    The intercepts.
coef_ : ndarray of shape (n_components, n_features)
    The slopes. A shared slope is repeated down its column. A text or categorical column of X
    has one for each level but the first, named like ``site[b]`` in `parameter_table`.
""",
    "power_transform": """
power_transform : {None, "box-cox", "yeo-johnson"}, default=None
    Fit one power for each column together with the components, which share it, so that
    skewness is not taken for groups. Box-Cox needs positive values. ``means_`` and the
    matrices are then on the transformed scale, as in ``scipy.stats``; densities, criteria
    and `sample` stay in your units.
""",
    "shrinkage": """
shrinkage : "auto" or float, default="auto"
    How many pseudo-observations pull each estimated variance towards the pooled one. 0 gives
    the highest maximum of the likelihood. "auto" gives that too, unless it is spurious, as a
    narrow component on a few points is. It then gives a fit with pseudo-observations for the
    variances and the weights, and `summary` says so.
""",
    "shrinkage_": """
shrinkage_ : float
    The shrinkage that was used.
""",
    "zero_inflated": """
zero_inflated : bool, default=False
    Whether any row may be an extra zero, in all its columns, with one probability for all
    components. Zeros are then not taken for a further group.
""",
    "zero_weight_": """
zero_weight_ : float
    With ``zero_inflated``: the probability of an extra zero, which may be exactly 0.
""",
    "test parameters": """
pvalue_method : {"auto", "asymptotic", "bootstrap"}, default="auto"
    "auto" uses the limit law where it is known to hold its level, and the
    parametric bootstrap elsewhere.
n_resamples : int, default=None
    The number of simulated statistics, at most 100,000. None is 999 bootstrap
    replicates, or 9,999 draws from a limit law that has to be simulated.
check_shape : bool, default=True
    After a rejection, whether to check if fewer groups of a more flexible shape fit as
    well, and raise a ``ShapeWarning`` if so. It changes no result.
n_jobs : int, default=None
    The number of joblib workers. It never changes the result.
random_state : int, RandomState or Generator, default=None
    Seeds everything under the test. If None, the estimator's is used.
verbose : bool, default=None
    Whether to show progress. None shows it on long work, in a terminal or notebook.
""",
    "test attributes": """
statistic_, pvalue_ : float
    The result. A small p-value speaks for more components.
pvalue_method_ : str
    "asymptotic" or "bootstrap".
pvalue_extrapolated_ : bool
    Whether the p-value is a bound from the tail of a few replicates, and not a count of them.
    Only a test inside a selection without ``n_resamples`` has such a one.
estimator_ : mixture estimator
    The null fit, as the mixture reports it. If that set a spurious maximum aside, the
    statistics are still those of the highest maximum.
null_distribution_ : ndarray
    The simulated statistics, where the p-value comes from any.
n_failed_ : int
    After a bootstrap: the failed replicates, which count as infinite statistics.
""",
}


class SharedDocs:
    """Fills the shared text into each subclass's docstring, so that ``help`` shows it whole."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__doc__:
            line = rf"(?m)^( *)\{{({'|'.join(_SHARED)})\}}$"
            cls.__doc__ = re.sub(line, lambda m: indent(_SHARED[m[2]].strip(), m[1]), cls.__doc__)
