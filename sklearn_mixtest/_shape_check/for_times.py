"""The competing models of survival times: a hazard that changes with time, and a cure fraction."""

from collections.abc import Iterator
from typing import Any

from .._data.table import Table
from .._mixtures.weibull import WeibullMixture
from .._typing import Array
from .competitor import CompetingModel


def for_survival_times(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Yield Weibull components, a cure fraction, and both, where each is new.

    Mixing makes the hazard fall, so exponential components can imitate one Weibull population with
    a shape below 1. A component with a long scale imitates a cure.
    """
    if exponential := not isinstance(mixture, WeibullMixture):
        shape = "a Weibull shape" + " and a cure fraction" * mixture.cure
        yield CompetingModel(mixture._settings_on(WeibullMixture()), shape)
    censored = "event" in table and weights @ (table["event"].values[0] == 0) > 0
    if censored and not mixture.cure and mixture.truncation is None:
        yield CompetingModel(mixture._unfitted(1).set_params(cure=True), "a cure fraction")
        if exponential:
            both = mixture._settings_on(WeibullMixture()).set_params(cure=True)
            yield CompetingModel(both, "a Weibull shape and a cure fraction")
