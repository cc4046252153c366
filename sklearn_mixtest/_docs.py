"""Docstring text that many classes share.

A line ``{name}`` in the docstring of a class, or of one of its methods, stands for that entry.
"""

import inspect
import re
from textwrap import indent

_SHARED = {
    "X": """
X : array-like of shape (n_samples,) or (n_samples, n_features)
    The data, or the regressors of a regression. A 1-D array is one column.
""",
    "y": """
y : array-like of shape (n_samples,), default=None
    The response of a regression. Other models ignore it.
""",
    "sample_weight": """
sample_weight : array-like of shape (n_samples,), default=None
    How often each row was observed. None counts each row once.
""",
    "row_data": """
**row_data : array-like of shape (n_samples,)
    Further values for each row, by keyword, as far as the model takes them: ``trials``,
    ``exposure``, ``event``, ``groups``, and ``covariates``, which may have several columns.
""",
    "confidence_level": """
confidence_level : float, default=0.95
    The coverage of the intervals.
""",
    "sampling seed": """
random_state : int, RandomState or Generator, default=None
    Seeds this draw. If None, the estimator's own ``random_state`` is used.
""",
    "regression sample": """
y : ndarray of shape (n_samples,)
    The drawn responses.
labels : ndarray of shape (n_samples,)
    The component that each response came from.
""",
    "group_memberships": """
Parameters
----------
X : array-like of shape (n_samples, n_features)
    The regressors.
y : array-like of shape (n_samples,)
    The response.
groups : array-like of shape (n_samples,)
    The label of each row's group, such as a person or a centre.
sample_weight : array-like of shape (n_samples,), default=None
    How often each row was observed within its group.
**row_data : array-like of shape (n_samples,)
    The other values for each row, as in `fit`.

Returns
-------
dict of ndarray
    A row for each group with a positive weight, sorted by label. The columns are ``group``, its
    likeliest ``component``, and ``probability_0``, ``probability_1`` and so on.

See Also
--------
predict_proba : The same probabilities, repeated for each row of a group.
""",
    "classification_table": """
ndarray of shape (n_components, n_components)
    Row j is for the observations whose likeliest component is j, and sums to 1. A
    diagonal near 1 means clear groups. A row with no observations is NaN, with a warning.
""",
    "latent class bootstrap": """
X : array-like of shape (n_samples, n_features)
    The data that were given to `fit`.
sample_weight : array-like of shape (n_samples,), default=None
    The weights that were given to `fit`.
n_resamples : int, default=999
    The number of bootstrap replicates.
random_state : int, RandomState or Generator, default=None
    Seeds the replicates. If None, the estimator's own is used.
""",
    "n_components": """
n_components : int, default=1
    The number of components, at most 1,000.
""",
    "n_factors": """
n_factors : int or "auto", default="auto"
    The number of factors of the factor types, at most 50; "auto" takes the one with the least BIC.
    Of d columns, q factors are identified only if (d - q)² ≥ d + q.
""",
    "structure attributes": """
covariance_type_ : str
    The type that was fitted, which ``covariance_type="auto"`` chooses.
n_factors_ : int
    With a factor type: the number of factors.
loadings_ : ndarray
    With a factor type: the loadings, of shape (n_components, n_features, ``n_factors_``), or
    (n_features, ``n_factors_``) if they are tied. The strongest factor comes first.
noise_variance_ : ndarray of shape (n_features,)
    With a factor type: the variances that the factors leave. A component's matrix is
    ``L @ L.T + np.diag(noise_variance_)``, for its loadings ``L``.
""",
    "search parameters": """
n_init : "auto" or int, default="auto"
    "auto" starts from partitions of the data and, unless those show groups that stand apart,
    from the fits with fewer components. Regressions, and several Poisson, binomial or exponential
    columns, add 10 random starts. An integer uses only that many starts, except for a plain family
    in one column, which needs none.
max_iter : int, default=1000
    The largest number of accelerated EM steps from any start.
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
    The number of steps that the best run took on the full data.
membership_intercept_ : ndarray of shape (n_components,)
    With ``covariates``: the intercepts of the multinomial logit for the mixing weights.
    Component 0 is the reference.
membership_coef_ : ndarray of shape (n_components, n_covariates)
    With ``covariates``: the slopes of that logit.
n_features_in_ : int
    The number of columns of X.
feature_names_in_ : ndarray of shape (``n_features_in_``,)
    The names of the columns of X, if they are all strings.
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
    variances and the weights, and `summary` says so. In several columns it also ranks its starts
    with pseudo-observations, so it can pass over a maximum that has very narrow components.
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
    "n_trials": """
n_trials : int, default=None
    The number of trials behind every count. Where it differs between rows, pass
    ``trials=`` to `fit` and the other methods instead; that takes precedence.
""",
    "truncation": """
truncation : tuple of (lower, upper), default=None
    The least and the greatest value that could have been recorded, for one column; either may be
    None. So counts without zeros take ``(1, None)``. The parameters are then those of the
    untruncated components, and ``weights_`` their shares among the rows that are seen.
""",
    "zero_weight_": """
zero_weight_ : float
    With ``zero_inflated``: the probability of an extra zero, which may be exactly 0.
""",
    "cure": """
cure : bool, default=False
    Whether some rows may never have the event, with one probability for all components. A
    plateau in the survival curve is then not taken for a further group. It needs one column.
""",
    "cure_weight_": """
cure_weight_ : float
    With ``cure``: the probability of being cured, which may be exactly 0. ``weights_`` are then
    the components' shares of the others.
""",
    "censored times": """
Pass ``event=`` to `fit` and the other methods for one column of right-censored times: true where
the event was observed, and false where the row was followed only so long. Censoring must be
independent of the time to the event.
""",
    "test parameters": """
pvalue_method : {"auto", "asymptotic", "bootstrap"}, default="auto"
    "auto" uses the asymptotic distribution where it is known to hold its level, and the
    parametric bootstrap elsewhere.
n_resamples : int, default=None
    The number of simulated statistics, at most 100,000. None is 999 bootstrap
    replicates, or 9,999 draws from an asymptotic distribution that has to be simulated.
    With None, replicates of a large table may be smaller than it, and the summary says so.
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
statistic_ : float
    The test statistic.
pvalue_ : float
    The p-value. A small one speaks for more components.
pvalue_method_ : str
    "asymptotic" or "bootstrap".
pvalue_extrapolated_ : bool
    Whether the p-value is estimated from the tail of a few replicates, and not counted.
    Only a test inside a selection without ``n_resamples`` extrapolates.
estimator_ : mixture estimator
    The null fit, as the mixture reports it. If that set a spurious maximum aside, the
    statistics are still those of the highest maximum.
null_distribution_ : ndarray
    The simulated statistics, where the p-value comes from any.
n_failed_ : int
    After a bootstrap: the failed replicates, which count as infinite statistics.
""",
}
_PLACEHOLDER = re.compile(rf"(?m)^( *)\{{({'|'.join(_SHARED)})\}}$")


def fill_docstrings(cls: type) -> None:
    """Put the shared text into a class's docstrings, so that ``help`` shows them whole."""
    members = list(vars(cls).values())
    # A decorated method keeps a docstring both on its wrapper and on the function inside.
    for item in (cls, *members, *map(inspect.unwrap, members)):
        if isinstance(text := item.__doc__, str) and _PLACEHOLDER.search(text):
            item.__doc__ = _PLACEHOLDER.sub(lambda m: indent(_SHARED[m[2]].strip(), m[1]), text)
