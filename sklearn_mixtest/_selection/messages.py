"""The warnings of a selection: why it gave no tested count, and which warnings come first."""

import re

from .._limits import NotConvergedError, PointMassError
from .._text import RUN_NEXT, count_of
from .._warnings import warn
from ..exceptions import (
    CalibrationWarning,
    DegenerateFitWarning,
    FewRowsWarning,
    IgnoredCountsWarning,
    IgnoredEventWarning,
    IndexOrderWarning,
    MissingValueWarning,
    MixtureConvergenceWarning,
    MixtureWarning,
    OrderLimitWarning,
    PointMassWarning,
    RepeatedRowsWarning,
    ShapeWarning,
    ShortFollowUpWarning,
    SurveyWeightWarning,
    SuspectColumnWarning,
    TruncationWarning,
)

# Past so many warnings, people read none. The summary has the others.
_MOST_RAISED = 3
# What the count rests on comes first, then faults in the data, the model, the p-values and the fit.
_IMPORTANCE = (
    OrderLimitWarning,
    IgnoredCountsWarning,
    IgnoredEventWarning,
    IndexOrderWarning,
    RepeatedRowsWarning,
    SurveyWeightWarning,
    SuspectColumnWarning,
    PointMassWarning,
    MissingValueWarning,
    TruncationWarning,
    FewRowsWarning,
    ShapeWarning,
    ShortFollowUpWarning,
    CalibrationWarning,
    MixtureConvergenceWarning,
    DegenerateFitWarning,
    MixtureWarning,
)


def icl_warning(
    order: int, last_rejected: int, obstacle: ValueError | None, at_the_end: bool
) -> OrderLimitWarning:
    """Say that ICL chose ``order``, and why the test did not."""
    rejected = f"every order up to {last_rejected} was rejected"
    why = f"{rejected}, as is usual when groups lack the assumed shape"
    if isinstance(obstacle, PointMassError):
        why = "the tests cannot go on past the point masses in these data"
    elif isinstance(obstacle, NotConvergedError):
        why = f"{rejected}, and the next test did not converge (raise max_iter)"
    more = " ICL was still improving, so there may be more." * at_the_end
    return OrderLimitWarning(
        f"ICL chose {count_of(order, 'component')}, which is not a tested count: {why}.{more}"
    )


def limit_warning(order: int, obstacle: ValueError | None) -> OrderLimitWarning:
    """Say why the search ended at ``order`` with no choice made."""
    if isinstance(obstacle, PointMassError):
        return OrderLimitWarning(
            f"The search stopped at {order} components, because one of them is a point mass. With "
            "max_components='auto' it goes on, and counts the others."
        )
    if obstacle is not None:
        return OrderLimitWarning(
            f"The search stopped at its limit of {count_of(order, 'component')}, and there may be "
            f"more: {order} could not be tested. {obstacle}"
        )
    return OrderLimitWarning(
        f"The search stopped at its limit of {count_of(order, 'component')}, which was rejected "
        "too. With max_components='auto' and one alpha it goes on, and ICL chooses if the tests "
        "do not."
    )


def by_importance(found: list[MixtureWarning]) -> list[MixtureWarning]:
    """Sort the warnings, and keep the last of those that differ only in their numbers."""
    distinct = {(type(each), re.sub(r"\d[\d.,e+-]*", "", str(each))): each for each in found}

    def rank(warning: MixtureWarning) -> int:
        return next(i for i, kind in enumerate(_IMPORTANCE) if isinstance(warning, kind))

    return sorted(distinct.values(), key=rank)


def raise_the_first(found: list[MixtureWarning]) -> None:
    """Raise the `most_important` warnings, and say if there are more."""
    raised = most_important(found)
    if n_more := len(found) - len(raised):
        # A line of code stays at the end of its message, where it can be copied.
        text, marker, code = str(raised[-1]).partition(f" {RUN_NEXT}")
        pointer = f"OrderSelector.summary() has {count_of(n_more, 'more note')}."
        raised[-1] = type(raised[-1])(f"{text} {pointer}{marker}{code}")
    for warning in raised:
        warn(warning)


def most_important(found: list[MixtureWarning]) -> list[MixtureWarning]:
    """Return the first warning of each of the first few classes."""
    first_of_class: dict[type, MixtureWarning] = {}
    for warning in found:
        first_of_class.setdefault(type(warning), warning)
    return list(first_of_class.values())[:_MOST_RAISED]
