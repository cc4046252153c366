"""What the mixtures of counts share, with regressors or without."""

from typing import Any

from ..._checks.values import check_counts
from ..._data.table import Table


class Counts:
    """The responses are whole numbers from 0."""

    _continuous_model: str  # to suggest for other values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        if tags.target_tags.required:
            tags.target_tags.positive_only = True
        else:
            tags.input_tags.positive_only = tags.input_tags.categorical = True
        return tags

    def _checked(self, table: Table) -> Table:
        return check_counts(table, type(self).__name__, instead=self._continuous_model)
