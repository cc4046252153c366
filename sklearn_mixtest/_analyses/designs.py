"""A study's design at another size, and samples from a fitted mixture that keep it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils import get_tags

from .._data.follow_up import FollowUp
from .._input.alignment import rows_of, warn_of_index_order
from .._input.validation import check_weights
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.view import MixtureView
from .._typing import Array, Rng


@dataclass(frozen=True)
class StudyDesign:
    """The user's regressors, missing values or follow-up, and the arguments with a value per row.

    The sampling unit is a row, or a group if there are groups.
    """

    mixture: BaseMixture
    X: Any
    row_data: dict[str, Any]
    units: list[Array]  # the row numbers of each sampling unit

    @classmethod
    def of(cls, mixture: BaseMixture, X: Any, sample_weight: Any, row_data: dict[str, Any]) -> Self:
        if X is None and get_tags(mixture).target_tags.required:
            raise ValueError("A regression needs the regressors of the design. Pass them as X=.")
        row_data = {name: values for name, values in row_data.items() if values is not None}
        if lacking := sorted(set(mixture._given) & {"groups", "exposure", "event"} - set(row_data)):
            raise ValueError(f"The mixture was fitted with {lacking[0]}. Pass those of the design.")
        censored = np.ndim(row_data.get("event", True)) > 0
        if censored and X is None:
            raise ValueError(
                "event needs the times of the design, which show its follow-up, as X=."
            )
        if hasattr(mixture, "cure_weight_") and not censored:
            raise ValueError("A cure fraction needs censoring. Pass the design's X= and event=.")
        per_row = [len(values) for values in (X, *row_data.values()) if np.ndim(values)]
        given = mixture._read_rows(row_data, n_rows := per_row[0] if per_row else 1)
        weights = check_weights(sample_weight, n_rows)
        warn_of_index_order({"X": X, "sample_weight": sample_weight, **row_data})
        if weights is not None and (weights % 1).any():
            raise ValueError("sample_weight must hold whole-number counts of the design's rows.")
        rows = np.repeat(np.arange(n_rows), 1 if weights is None else weights.astype(int))
        labels = given["groups"].values[0, rows] if "groups" in given else np.arange(len(rows))
        order = np.argsort(labels, kind="stable")
        units = np.split(rows[order], 1 + np.flatnonzero(np.diff(labels[order])))
        return cls(mixture, X, row_data, units)

    def resized(self, size: int, rng: Rng) -> tuple[Any, dict[str, Any]]:
        """Return X and the row data of ``size`` units: copies of the design, and a random rest."""
        copies, rest = divmod(size, count := len(self.units))
        indices = np.r_[np.tile(range(count), copies), rng.permutation(count)[:rest]].astype(int)
        chosen = [self.units[i] for i in indices]
        rows = np.concatenate(chosen)
        row_data = {name: rows_of(values, rows) for name, values in self.row_data.items()}
        if "groups" in row_data:
            row_data["groups"] = np.repeat(range(size), list(map(len, chosen)))
        return rows_of(self.X, rows), row_data

    def draw(self, size: int, X: Any, row_data: dict[str, Any], seed: int) -> dict[str, Any]:
        """Return the arguments of a fit to one sample of a `resized` design."""
        if get_tags(self.mixture).target_tags.required:
            return row_data | {"X": X, "y": self.mixture.sample(X, seed, **row_data)[0]}
        drawn = self.mixture.sample(size, seed, **row_data)[0]
        if X is None:
            return row_data | {"X": drawn}
        values = MixtureView(self.mixture).features(X).values
        if "event" in row_data:
            (event,) = self.mixture._read_rows(row_data, size)["event"].values
            follow_up = FollowUp.of(values[0], event, np.ones(size))
            rng = np.random.default_rng([seed, 1])
            times, event = follow_up.censor(drawn[:, 0], values[0], event, rng)
            return row_data | {"X": times, "event": event}
        missing = np.isnan(values.T)
        return row_data | {"X": np.where(missing, np.nan, drawn) if missing.any() else drawn}
