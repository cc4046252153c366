"""A selection on data with point masses, which are no groups and must not be counted.

A point mass at an end of the data may be a cap or a limit of detection, and is then censored. Any
other has a share of its own, so the components are those of the remaining rows (a two-part model).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy
from sklearn.base import clone

from .._checks.recording import censoring_limits, idle_limits, name_point_masses
from .._driver.advice import UserCall, as_code
from .._mixtures.base.left_out import RepeatedValue, weights_without
from .._mixtures.base.mixture import BaseMixture
from .._outside_models.candidates import BIC_MARGIN, until_bic_rises
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Array
from ..exceptions import MissingValueWarning, MixtureWarning, PointMassWarning


@dataclass(frozen=True)
class PointMasses:
    """The point masses of the user's data, and the weights of the rows that are on none."""

    call: UserCall
    problem: Problem  # of all the rows
    values: list[RepeatedValue]
    other_weights: Array
    n_left_out: float
    share_left_out: float

    @classmethod
    def of(cls, call: UserCall) -> "PointMasses":
        setup, problem = call.read(call.test)
        places = setup.estimator._response_positions()
        values = [(places[mass.column], float(mass.value)) for mass in problem.data.point_masses]
        row_data = dict(call.fit_params)
        given = row_data.pop("sample_weight", None)
        others = weights_without(setup.estimator, values, call.X, call.y, given, row_data)
        total = weights_without(setup.estimator, [], call.X, call.y, given, row_data).sum()
        n_left_out = float(total - others.sum())
        return cls(call, problem, values, others, n_left_out, n_left_out / total)

    @property
    def can_be_left_out(self) -> bool:
        """In several columns a row on a point mass has other values, so most rows must remain."""
        return len(self.problem.data.names) == 1 or self.share_left_out < 0.5

    def call_without(self, most: int) -> UserCall:
        """Return the user's call with the point masses left out, or censored if BIC prefers that.

        Leaving out a cap would cut off a group's tail, which further components would then mimic.
        """
        call, masses = self.call, self.problem.data.point_masses
        rest = replace(call, fit_params=call.fit_params | {"sample_weight": self.other_weights})
        model = self._censored_model
        at_the_ends = all(mass.end is not None for mass in masses) and not self._are_codes()
        if not (at_the_ends and model is not None and call.test_applies_to(model)):
            return rest
        censored = replace(call, test=clone(call.test).set_params(estimator=model))
        shares = np.array([*(mass.share for mass in masses), 1 - self.share_left_out])
        size = self.n_left_out / self.share_left_out
        of_shares = -2 * size * xlogy(shares, shares).sum() + len(masses) * np.log(size)
        two_parts = of_shares + _lowest_bic(rest, most)
        return censored if _lowest_bic(censored, most) < two_parts - BIC_MARGIN else rest

    def warning_for(self, mixture: BaseMixture) -> MixtureWarning:
        """Return the warning of a selection that went on without the point masses."""
        text = (
            f"{self._named()}This point mass is not among the "
            f"{count_of(mixture.n_components, 'component')}:"
        )
        if not mixture._left_out:
            return PointMassWarning(
                f"{text} it fits best as a cap or a detection limit, so the fit has "
                f"censoring={mixture.censoring}."
            )
        text += f" the fit leaves out its {count_of(self.n_left_out, 'row')}."
        if self._are_codes():
            remedy = (
                "It looks like a code for a missing value. If so, make it NaN or drop the rows."
            )
            return MissingValueWarning(f"{text} {remedy}")
        return PointMassWarning(f"{text} {self._advice_to_censor() or 'Report its share apart.'}")

    def kept_warning(self) -> MixtureWarning:
        """Return the warning of a selection on all the rows."""
        text = f"{self._named()}Such a point mass takes a component of its own, which is no group."
        if self.can_be_left_out:
            return PointMassWarning(f"{text} {self._advice_to_censor() or self._advice_on_rows()}")
        return PointMassWarning(f"{text} {self._advice_on_columns()}")

    def _advice_on_columns(self) -> str:
        """Name the fit of the columns that have no point mass, if there are several."""
        X, model = self.call.X, self.call.test.estimator
        piled = {column for column, _ in self.values}
        others = [index for index in range(np.shape(X)[1]) if index not in piled]
        if len(others) < 2:
            return "Cut the values into a few categories, and use LatentClassMixture."
        # A model that lists some columns by position would misread the narrower table.
        if not hasattr(X, "shape") or hasattr(model, "continuous_features"):
            return "Leave those columns out."
        kept = (
            f"X[{as_code([X.columns[i] for i in others])}]"
            if hasattr(X, "columns")
            else f"X[:, {others}]"
        )
        return f"Leave those columns out. {self.call.run_next(model, X=kept)}"

    def _advice_to_censor(self) -> str:
        """Name the censored model, if there is one."""
        if (censored := self._censored_model) is None:
            return ""
        return f"If it is a cap or a detection limit, censor it. {self.call.run_next(censored)}"

    def _advice_on_rows(self) -> str:
        """Name the fit of the rows that are on no point mass."""
        advice, mask = "Report its share apart, and model the other rows.", self._mask_as_code()
        return (
            f"{advice} {self.call.run_next(self.call.test.estimator, rows=mask)}"
            if mask
            else advice
        )

    @cached_property
    def _censored_model(self) -> Any:
        """The user's model with censoring at the point masses, if that can be fitted."""
        call, limits = self.call, censoring_limits(self.problem)
        if not limits or "censoring" not in call.test.estimator.get_params():
            return None
        model = clone(call.test.estimator).set_params(censoring=limits)
        try:
            call.read(clone(call.test).set_params(estimator=model))
        except ValueError:
            return None  # The model has another option, with which censoring does not combine.
        return model

    def _are_codes(self) -> bool:
        data = self.problem.data
        return all((data.names[m.column], float(m.value)) in data.coded for m in data.point_masses)

    def _named(self) -> str:
        named = name_point_masses(self.problem.data, self.problem.data.point_masses)
        ends = [mass.end for mass in self.problem.data.point_masses]
        if self.problem.data.groups is not None and ends in ([0], [1]):
            named += f", and is its {'ceiling' if ends == [1] else 'floor'}"
        return f"T{named[1:]}. {idle_limits(self.problem.data)}"

    def _mask_as_code(self) -> str:
        """Return code that is true for the rows on no point mass, unless the data are lists."""
        name = "y" if "regressors" in self.problem.data.layout else "X"
        data, terms = getattr(self.call, name), []
        if not hasattr(data, "shape"):
            return ""
        for column, value in self.values:
            code = name if np.ndim(data) == 1 else f"{name}[:, {column}]"
            if hasattr(data, "columns"):
                code = f"{name}[{as_code(data.columns[column])}]"
            # With pandas' nullable types, != would give NA for a missing value.
            terms.append(
                f"~{code}.isin([{value!r}])" if hasattr(data, "isin") else f"({code} != {value!r})"
            )
        return " & ".join(terms)


def _lowest_bic(call: UserCall, most: int) -> float:
    setup, problem = call.read(call.test)
    return until_bic_rises(problem, replace(setup.settings, verbose=False), 1, most)[-1].bic
