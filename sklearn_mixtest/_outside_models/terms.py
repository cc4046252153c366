"""Which of the solver's regressors or covariates come from one column of the user's."""

from itertools import compress

from .._data.dataset import Dataset
from .._data.table import Role


def terms_by_column(data: Dataset, role: Role) -> dict[str, list[int]]:
    """Return the terms that the solver kept, by the title of their column.

    A categorical column has an indicator for each level but its first.
    """
    found: dict[str, list[int]] = {}
    for index, column in enumerate(compress(data.columns[role], data.designs[role].kept)):
        found.setdefault(column.title, []).append(index)
    return found
