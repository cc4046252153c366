"""The base class of the mixtures of survival times, which may be censored, and partly cured."""

from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from ..._checks.values import check_non_negative
from ..._data.table import Table
from ..._families.base import Family
from ..._families.components.survival import Survival
from ..._families.numerics.arrays import appended
from ..._families.options.cured import Cured
from ..._families.options.truncated import Truncated
from ..._input.row_arguments import COVARIATES, EVENT
from ..._input.validation import check_numbers
from ..._solver.problem import Problem
from ..._solver.runs import Runs
from ..._text import count_of
from ..._typing import Array, Seed
from ...exceptions import IgnoredEventWarning
from .density import DensityMixture
from .membership import prior_weights
from .parameters import LOG_ODDS, Scale
from .truncation import TruncatableMixture


class SurvivalMixture(TruncatableMixture, DensityMixture):
    """A mixture of distributions of the time to an event."""

    _row_arguments = (EVENT, COVARIATES)

    scales_: Array
    # For each column: what moves a recorded time to the middle of its step, and the least middle.
    _middles: Array
    _zero_times: Array  # for each column, what any other time of zero stands for
    # For one column: the number of events, and the last time.
    _follow_up: tuple[float, float] | None

    def __init__(
        self,
        n_components: int = 1,
        *,
        cure: bool = False,
        truncation: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.cure = cure
        self.truncation = truncation

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def survival_function(self, times: Any, *, covariates: Any = None) -> Array:
        """Return the probability of having had no event by each time.

        Parameters
        ----------
        times : float or array-like of shape (n_times,)
            The times, in the units of the fit, which must have had one column.
        covariates : array-like of shape (n_times, n_covariates), default=None
            The covariates that go with each time, if the fit had any. By default the curve is the
            average over the rows of the fit.

        Returns
        -------
        ndarray of shape (n_times,)
            The survival of the whole mixture, which with ``cure`` levels off at ``cure_weight_``.
            With ``truncation``, it is that of the rows that can be seen.

        See Also
        --------
        MixtureDisplay : Draw the curves over the Kaplan-Meier estimate.

        Examples
        --------
        >>> from sklearn_mixtest import ExponentialMixture
        >>> model = ExponentialMixture().fit([2, 3, 5, 10], event=[True, True, False, False])
        >>> model.survival_function([0, 10]).round(3)
        array([1.   , 0.368])
        """
        check_is_fitted(self)
        if self.n_features_in_ > 1:
            raise ValueError("survival_function is for a fit to one column. Fit that column alone.")
        times = check_numbers(times, "times")
        if times.size != len(np.atleast_1d(times)) or (times < 0).any():
            raise ValueError("times must be one column of numbers that are 0 or more.")
        weights = self.weights_
        if covariates is not None:
            given = self._read_rows({"covariates": covariates}, times.size)
            weights = prior_weights(self, times.size, given)
        survival = (self._survival_by_component(times.ravel()).T * weights).sum(axis=1)
        cured = getattr(self, "cure_weight_", 0.0)
        return np.asarray(cured + (1 - cured) * survival)

    def _survival_by_component(self, times: Array) -> Array:
        """Return the (components, times) survival of those who are not cured."""
        family, params = self._components()
        if bounds := self._bounds():
            seen, later = Truncated(family, *bounds), np.clip(times, *bounds)
            log_later = seen.log_probability(params[None], np.ones((1, 2, 1)), lower=later)
            log_seen = seen.log_probability(params[None], np.ones((1, 2, 1)))
            return np.asarray(np.exp(log_later - log_seen)[0] * (times < bounds[1]))
        log_survival = family.evaluate(params[None], np.array([[times, 0 * times]]))[0][0]
        return np.where(times > 0, np.exp(log_survival), 1.0)

    @abstractmethod
    def _components(self) -> tuple[Family, Array]:
        """Return the family and its parameters in the user's units, without a cure fraction."""

    def _checked(self, table: Table) -> Table:
        check_scalar(self.cure, "cure", (bool, np.bool_))
        check_non_negative(times := table["response"], type(self).__name__, "NormalMixture")
        if len(times.values) > 1:
            if self.cure or table["event"].columns:
                raise ValueError(
                    f"event and cure are for one column of times, but X has {len(times.values)}. "
                    "Pass the times alone as X, and what predicts membership as covariates=."
                )
            table = {role: block for role, block in table.items() if role != "event"}
        if not hasattr(self, "scales_"):
            return table
        # New rows are moved to the middles of their rounding intervals, as those of the fit were.
        shift, least = self._middles[..., None]
        values = np.maximum(times.values + shift, least)
        values = np.where(values > 0, values, self._zero_times[:, None])
        return table | {"response": times._replace(values=values)}

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        problem = super()._prepare(X, y, sample_weight, row_data)
        if row_data.get("event") is None and self.n_features_in_ == 1 and _is_an_indicator(y):
            message = (
                f"y looks like an event indicator, but {type(self).__name__} ignores y, and so "
                "takes every time as an event. If some are censored, call fit(times, event=...) "
                "with true for the events. If y is something else, pass event=True."
            )
            problem.data.warnings.insert(0, IgnoredEventWarning(message))
        return problem

    # The cure fraction, which is the last of each component's parameters.

    def _with_cure(self, family: Survival) -> Family:
        return Cured(family) if self.cure else family

    def _store_cure_weight(self, params: Array) -> Array:
        """Set ``cure_weight_`` if there is a cure fraction, and return the other parameters."""
        if not self.cure:
            return params
        self.cure_weight_ = float(params[0, -1])
        return params[:, :-1]

    def _cure_weight_names(self) -> list[tuple[str, Scale]]:
        return [("cure weight (shared)", LOG_ODDS)] * hasattr(self, "cure_weight_")

    def _model(self) -> tuple[Family, Array]:
        family, params = self._components()
        if not hasattr(self, "cure_weight_"):
            return family, params
        return Cured(family), appended(params, self.cure_weight_)

    def _store_more(self, problem: Problem, run: Runs) -> None:
        data = problem.data
        self._middles = np.zeros((2, self.n_features_in_))
        for index, grid in data.recording.grids.items():
            self._middles[:, index] = np.maximum([grid.shift, grid.least], 0)
        self._middles *= data.units.scale
        self._zero_times = data.recording.least_value * data.units.scale
        self._follow_up = None
        if self.n_features_in_ == 1:
            events = data.block("event")[0] if "event" in data.layout else 1.0
            n_events = (events * data.row_weights).sum() * data.weight_unit
            self._follow_up = float(n_events), float(data.values().max() * data.units.scale[0])

    def _added_attributes(self) -> dict[str, Any]:
        zeros = np.zeros((2, self.n_features_in_))
        lacking = {"_middles": zeros, "_zero_times": zeros[0], "_follow_up": None}
        return super()._added_attributes() | lacking

    def _assumptions(self) -> list[str]:
        text = "The times look rounded down, so each is taken at the middle of its step."
        return self._time_notes() + [text] * bool(self._middles[0].any()) + super()._assumptions()

    def _time_notes(self) -> list[str]:
        """Return the number of events, and each component's median time."""
        if self._follow_up is None:
            return []
        (n_events, last), (family, params) = self._follow_up, self._components()
        medians = [
            f"{median:.4g} in component {j}" + " (past the last time)" * bool(median > last)
            for j, median in enumerate(family.via(Survival).medians(params)[:, 0])
        ]
        n_events, n_censored = round(n_events, 2), round(self._n_observations - n_events, 2)
        censored = f" and {count_of(n_censored, 'censored time')}" * bool(n_censored)
        notes = [f"{count_of(n_events, 'event')}{censored}. Median time: {', '.join(medians)}."]
        if hasattr(self, "cure_weight_"):
            notes.append("The weights and the medians are among those who are not cured.")
            if self._covariate_columns:
                notes[-1] += " The cure weight does not depend on the covariates."
        return notes


def _is_an_indicator(y: Any) -> bool:
    """Say whether y, which may be anything, has just the values 0 and 1, or 1 and 2 as in R."""
    try:
        return set(np.unique(np.asarray(y, dtype=float)).tolist()) in ({0, 1}, {1, 2})
    except (TypeError, ValueError):
        return False
