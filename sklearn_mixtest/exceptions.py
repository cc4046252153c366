"""Warning classes, so that each kind of doubt can be filtered by itself."""

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "CalibrationWarning",
    "DegenerateFitWarning",
    "FailedReplicateWarning",
    "GroupWeightWarning",
    "MissingResponseWarning",
    "MissingValueWarning",
    "MixtureConvergenceWarning",
    "MixtureWarning",
    "OrderLimitWarning",
    "PointMassWarning",
    "ShapeWarning",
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
    """A fit reached ``max_iter`` before it converged."""


class PointMassWarning(MixtureWarning):
    """One value is repeated far more often than a continuous model allows."""


class ShapeWarning(MixtureWarning):
    """Fewer groups of another shape explain the data as well."""


class MissingValueWarning(MixtureWarning):
    """Some rows have nothing observed, and are not counted."""


class GroupWeightWarning(MixtureWarning):
    """Weights vary within a group, where they count rows and not groups."""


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
