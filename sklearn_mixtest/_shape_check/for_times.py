"""The competing models of survival times: a hazard that changes with time, and a cure fraction."""

from collections.abc import Iterator

from .._mixtures.base.reading import Reading
from .._mixtures.weibull import WeibullMixture
from .competitor import CompetingModel


def for_survival_times(given: Reading) -> Iterator[CompetingModel]:
    """Yield Weibull components, a cure fraction, and both, where each is new.

    Mixing makes the hazard fall, so exponential components can imitate one Weibull population with
    a shape below 1. A component with a long scale imitates a cure.
    """
    mixture, table, weights = given.mixture, given.table, given.weights
    if exponential := not isinstance(mixture, WeibullMixture):
        shape = "a Weibull shape" + " and a cure fraction" * mixture.cure
        yield CompetingModel(given.as_class(WeibullMixture), shape)
    censored = "event" in table and weights @ (table["event"].values[0] == 0) > 0
    if censored and not mixture.cure and mixture.truncation is None:
        yield CompetingModel(given.variant(cure=True), "a cure fraction")
        if exponential:
            both = given.as_class(WeibullMixture, cure=True)
            yield CompetingModel(both, "a Weibull shape and a cure fraction")
