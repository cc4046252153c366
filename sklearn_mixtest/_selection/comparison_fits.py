"""One model at every order, as fitted estimators, for a table of models."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .._driver.advice import model_name
from .._shape_check.check import competing_models_of
from .._shape_check.fits_by_order import fits_by_order
from .._solver.runs import Runs
from ..exceptions import MixtureWarning


class Entry(NamedTuple):
    """One fit without its standard errors, or else a note that says why there is none."""

    model: str
    order: int
    note: str
    mixture: Any = None
    problem: Any = None
    run: Any = None
    settings: Any = None
    warnings: tuple[MixtureWarning, ...] = ()

    def finish(self) -> tuple[Any, list[MixtureWarning]]:
        """Return the mixture with its standard errors, and the warnings about it."""
        self.mixture._report(self.problem, self.run, self.settings)
        return self.mixture, list(self.warnings)


def competing_estimators(mixture: Any, X: Any, y: Any, fit_params: dict[str, Any]) -> list[Any]:
    """Return the competing models that can be fitted as estimators.

    A model that is meant for standardised data is included only if no other has its shape.
    """
    _, competitors = competing_models_of(mixture._unfitted(1), X, y, fit_params)
    competitors = [competitor for competitor in competitors if competitor.estimator]
    covered = {competitor.shape for competitor in competitors if competitor.units is None}
    return [
        competitor.estimator.set_params(random_state=mixture.random_state)
        for competitor in competitors
        if competitor.units is None or competitor.shape not in covered
    ]


def fit_orders(
    estimator: Any, X: Any, y: Any, fit_params: dict[str, Any], most: int, seed: int | None
) -> Iterator[Entry]:
    """Yield an entry for each order up to ``most``. One that cannot be fitted says why."""
    model, order = estimator._unfitted(1), 0
    name = model_name(model)
    model.set_params(random_state=model.random_state if seed is None else seed)
    settings, row_data = model._settings(), {**fit_params, "sample_weight": None}

    def entry(mixture: Any, run: Runs) -> Entry:
        try:
            reported = mixture._report(problem, run, settings, at_maximum=False)
        except ValueError as error:
            return Entry(name, order, str(error))
        found = tuple(mixture._warnings(*reported, X, y, fit_params))
        own = [str(warning) for warning in found if warning not in problem.data.warnings]
        return Entry(name, order, " ".join(own), mixture, problem, run, settings, found)

    try:
        problem = model._prepare(X, y, fit_params["sample_weight"], row_data)
        for order, (fit, _) in enumerate(fits_by_order(problem, settings, most), start=1):
            yield entry(model._sibling(order), fit.best)
        problem.check_fit(min(order + 1, most))
    except (ValueError, TypeError) as error:
        yield from (Entry(name, rest, str(error)) for rest in range(order + 1, most + 1))
