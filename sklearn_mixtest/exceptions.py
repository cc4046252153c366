"""Warning classes, so that each kind of doubt can be filtered by itself."""

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "CalibrationWarning",
    "DegenerateFitWarning",
    "FailedReplicateWarning",
    "FeatureNameWarning",
    "FewRowsWarning",
    "GroupWeightWarning",
    "LowEntropyWarning",
    "MissingGroupsWarning",
    "MissingResponseWarning",
    "MissingValueWarning",
    "MixtureConvergenceWarning",
    "MixtureWarning",
    "OrderLimitWarning",
    "PointMassWarning",
    "ShapeWarning",
    "SuspectColumnWarning",
    "TruncationWarning",
    "UntestableColumnWarning",
]


class MixtureWarning(UserWarning):
    """Base class of every warning in this package.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_mixtest.exceptions import MixtureWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MixtureWarning)  # stop at any doubt
    """


class MixtureConvergenceWarning(MixtureWarning, ConvergenceWarning):
    """A fit reached ``max_iter`` before it converged, or a profile bound did not converge."""


class PointMassWarning(MixtureWarning):
    """One value is repeated far more often than a continuous model allows."""


class ShapeWarning(MixtureWarning):
    """Fewer groups of another shape explain the data as well."""


class FewRowsWarning(MixtureWarning):
    """The rows are too few to show what was asked of them."""


class LowEntropyWarning(MixtureWarning):
    """The memberships are too vague to relate them to other variables."""


class MissingValueWarning(MixtureWarning):
    """Some rows or columns have next to nothing observed, or a value looks like a missing code."""


class GroupWeightWarning(MixtureWarning):
    """Weights come with groups, where they count rows and not groups."""


class MissingGroupsWarning(MixtureWarning):
    """A model that was fitted with groups is scoring rows without them."""


class FeatureNameWarning(MixtureWarning):
    """Covariates have names in the fit and none now, or the other way round."""


class SuspectColumnWarning(MixtureWarning):
    """A column looks like row numbers, or like answers of yes or no, and not a measurement."""


class TruncationWarning(MixtureWarning):
    """Waits start well above zero, as if the short ones had been cut off."""


class DegenerateFitWarning(MixtureWarning):
    """The data do not determine some of the fitted parameters."""


class CalibrationWarning(MixtureWarning):
    """The p-value may not hold its level on these data."""


class FailedReplicateWarning(MixtureWarning):
    """Some bootstrap replicates gave no statistic, and were counted as exceedances."""


class OrderLimitWarning(MixtureWarning):
    """Order selection stopped at a limit, not at an order that the test accepted."""


class UntestableColumnWarning(MixtureWarning):
    """Some screened columns could not be tested, and were given a p-value of 1."""


class MissingResponseWarning(MixtureWarning):
    """A regression was asked for log-densities without the response."""
