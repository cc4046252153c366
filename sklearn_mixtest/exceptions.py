"""Warning classes, so that each kind of warning can be filtered by itself."""

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "CalibrationWarning",
    "ComponentOrderWarning",
    "DegenerateFitWarning",
    "FailedReplicateWarning",
    "FeatureNameWarning",
    "FewRowsWarning",
    "GroupWeightWarning",
    "IgnoredCountsWarning",
    "IgnoredEventWarning",
    "IndexOrderWarning",
    "LowEntropyWarning",
    "MissingGroupsWarning",
    "MissingResponseWarning",
    "MissingValueWarning",
    "MixtureConvergenceWarning",
    "MixtureWarning",
    "OrderLimitWarning",
    "OutlierWarning",
    "PointMassWarning",
    "RepeatedRowsWarning",
    "ShapeWarning",
    "ShortFollowUpWarning",
    "SurveyWeightWarning",
    "SuspectColumnWarning",
    "TruncationWarning",
    "UntestableColumnWarning",
]


class MixtureWarning(UserWarning):
    """Base class of every warning in this package.

    It is never raised itself. Filter it to silence, or to catch, all the others.

    See Also
    --------
    warnings.simplefilter : Choose what happens to a class of warnings.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_mixtest.exceptions import MixtureWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MixtureWarning)  # turn every warning into an error
    """


class MixtureConvergenceWarning(MixtureWarning, ConvergenceWarning):
    """A fit reached ``max_iter`` before it converged, or a profile bound did not converge.

    The estimates may fall short of the maximum. Raise ``max_iter``, or use fewer components, since
    superfluous ones converge slowly. This is also scikit-learn's ``ConvergenceWarning``.
    """


class ComponentOrderWarning(MixtureWarning):
    """The fitted components are not in the order of the starting values that you gave.

    Components are sorted by their first mean. Pass ``sort_components=False`` to keep your order, as
    you must if the starting values stand for known classes.
    """


class PointMassWarning(MixtureWarning):
    """One value is repeated far more often than a continuous model allows.

    Such a value can take a component of its own, which is not a group. If it is a detection limit
    or a cap, pass ``censoring``. If it was filled in, leave it out. Otherwise model it separately.
    """


class ShapeWarning(MixtureWarning):
    """Fewer groups of another shape explain the data as well.

    It follows a rejection or a selection, and changes no result. The further components may only
    describe skewness, heavy tails, overdispersion or dependence. Fit the competing model that the
    message names before you read them as groups. ``check_shape=False`` skips the check. The same
    warning names a floor or a ceiling in repeated measurements, and a model in `compare_models`
    that beats every estimator.
    """


class FewRowsWarning(MixtureWarning):
    """The rows are too few to show what was asked of them.

    `ClusterSelector` raises it if no gap could be detected in so few rows, and `outcome_test` and
    `covariate_test` if a component has under 10 observations. Use more rows, or fewer columns or
    components. Tests and selections raise it if the covariance matrices have more parameters than
    there are rows, and a simpler structure fits clearly better. Use ``covariance_type="auto"``.
    """


class LowEntropyWarning(MixtureWarning):
    """The memberships are too uncertain to relate them to other variables.

    `outcome_test` and `covariate_test` raise it if the fit's entropy is below 0.5, where their
    intervals may cover too seldom. Use fewer components, or more columns that tell them apart.
    """


class MissingValueWarning(MixtureWarning):
    """Some rows or columns have almost nothing observed, or a value looks like a missing code.

    Leave out such rows or columns, and replace a code such as 999 or "." with NaN. It also says
    how many missed visits a grouped regression leaves out, and when a score leaves out rows with a
    level that the fit did not have; merge rare levels to keep those.
    """


class GroupWeightWarning(MixtureWarning):
    """``sample_weight`` was passed with ``groups``, where it counts rows and not groups.

    A weight is the number of copies of a row inside its group. To count a whole group twice, repeat
    it under a new label.
    """


class MissingGroupsWarning(MixtureWarning):
    """A model that was fitted with groups is scoring rows without them.

    Each row is then scored as a group by itself, which is another model. Pass ``groups``; in
    cross-validation, request it through metadata routing.
    """


class FeatureNameWarning(MixtureWarning):
    """The covariates had column names in the fit and have none now, or the reverse.

    They are then matched by position. Pass them in the same form as in the fit.
    """


class SuspectColumnWarning(MixtureWarning):
    """A column does not look like what the model takes it for.

    It looks like row numbers, holds only 0 and 1 in a continuous model, holds numbers as text, or
    has levels that differ only in case or spaces. Leave it out, clean it, or use the model that the
    message names.
    """


class IndexOrderWarning(MixtureWarning):
    """Two pandas arguments have the same index labels in different orders.

    Rows are always matched by position, so after a sort or a merge they may not belong together.
    Reorder one with ``.loc``, or pass ``.to_numpy()`` if the positions are right.
    """


class OutlierWarning(MixtureWarning):
    """A few rows lie far from all the others, and too far apart to be a cluster.

    `ClusterSelector` names them, finds the clusters without them, and gives each its likeliest
    cluster. Check their values, and correct or remove them.
    """


class RepeatedRowsWarning(MixtureWarning):
    """Whole rows recur more than rounding or categories explain, as after a bad join.

    Each copy counts as a new observation, so tests find false components and errors are too small.
    Keep one row for each observation.
    """


class IgnoredCountsWarning(MixtureWarning):
    """A model without a response got a ``y`` that looks like the counts of a frequency table.

    Such a model ignores ``y``, so every row counts once. Pass the counts as ``sample_weight=``. In
    a pipeline whose ``y`` is something else, filter this warning.
    """


class IgnoredEventWarning(MixtureWarning):
    """A model of survival times got a ``y`` that looks like an event indicator, and no ``event``.

    Such a model ignores ``y``, so every time counts as an event. Pass the indicator as ``event=``.
    In a pipeline whose ``y`` is something else, pass ``event=True`` or filter this warning.
    """


class ShortFollowUpWarning(MixtureWarning):
    """The follow-up is too short to tell a cure from a long survival.

    Many of those who are not cured would outlast it too, so the cure fraction rests on the assumed
    shape of the tail. Report the survival at a time within the follow-up instead.
    """


class TruncationWarning(MixtureWarning):
    """Small values are absent, as if they could not have been recorded.

    Waiting times start well above zero, or counts lack the zeros that their fit expects. The
    estimates are then too high, and may hide a group. If there is such a cut-off, pass it as
    ``truncation=(lower, None)``, and otherwise use another model.
    """


class DegenerateFitWarning(MixtureWarning):
    """The data do not determine some of the fitted parameters.

    Components coincide, are empty, hold one outlier or rest on a variance floor; columns are
    collinear; a coefficient has no finite estimate; or the model is not identified. Do not
    interpret those parameters. Use fewer components or a simpler model, as the message advises.
    """


class CalibrationWarning(MixtureWarning):
    """The p-value may not hold its level on these data, or cannot become small enough.

    The asymptotic distribution may not apply, or the rows or the replicates may be too few. The
    message names the cause and the remedy, such as ``pvalue_method="bootstrap"`` or a larger
    ``n_resamples``.
    """


class SurveyWeightWarning(CalibrationWarning):
    """``sample_weight`` looks like survey weights or shares, yet its sum counts as the sample size.

    Choose the number of components without the weights. Then fit that order with the weights
    divided by their mean, which gives sandwich errors. This is also a ``CalibrationWarning``.
    """


class FailedReplicateWarning(MixtureWarning):
    """Some bootstrap replicates, or samples of `order_power`, gave no statistic.

    A failed replicate counts as exceeding the statistic, and a failed sample as not rejected, so
    the p-value errs upward and the power downward. Raise ``max_iter``, or test a lower order.
    """


class OrderLimitWarning(MixtureWarning):
    """The number of components or clusters was not established by a test.

    ICL chose it because every order was rejected, or the search stopped at a limit, or an analysis
    uses such a fit. Read the selector's ``summary()`` for the cause, and then raise
    ``max_components`` or use components of a more flexible shape.
    """


class UntestableColumnWarning(MixtureWarning):
    """`mixture_score` could not test some columns, and gave them a p-value of 1.

    They rank last in feature selection. The message gives the cause. Remove or repair them.
    """


class MissingResponseWarning(MixtureWarning):
    """A regression was asked for log-densities without the response, and returned zeros.

    Call ``score_samples(X, y)``.
    """
