"""One model at every order, as fitted estimators, for a table of models."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .._driver.advice import model_name
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.reading import Reading
from .._outside_models.candidates import Candidate, fits_by_order, while_bic_falls
from .._shape_check.competing_models import competing_models_of
from .._shape_check.competitor import OutsideModel
from .._solver.problem import Problem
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
    outside: Candidate | None = None  # the fit of a model that has no estimator

    def finish(self) -> tuple[Any, list[MixtureWarning]]:
        """Return the mixture with its standard errors, and the warnings about it."""
        self.mixture._report(self.problem, self.run, self.settings)
        return self.mixture, list(self.warnings)


def competing_models(
    mixture: BaseMixture, X: Any, y: Any, fit_params: dict[str, Any]
) -> tuple[list[Any], list[OutsideModel]]:
    """Return the competing models that are estimators, and those that are not.

    A model that is meant for standardised data is included only if no other has its shape.
    """
    competitors = competing_models_of(Reading.of(mixture._unfitted(1), X, y, fit_params))
    outside = [competitor.outside for competitor in competitors if competitor.outside]
    competitors = [competitor for competitor in competitors if not competitor.outside]
    covered = {competitor.shape for competitor in competitors if competitor.units is None}
    return [
        competitor.estimator.set_params(random_state=mixture.random_state)
        for competitor in competitors
        if competitor.units is None or competitor.shape not in covered
    ], outside


def _seeded(mixture: BaseMixture, seed: int | None) -> Any:
    """Return an unfitted copy with one component, and this seed unless it is None."""
    model = mixture._unfitted(1)
    return model if seed is None else model.set_params(random_state=seed)


def fit_outside(
    model: OutsideModel, mixture: BaseMixture, most: int, seed: int | None
) -> list[Entry]:
    """Return an entry for each number of groups up to ``most``, for as long as BIC falls."""
    settings = _seeded(mixture, seed)._settings()
    note = f"The {model.name} model is fitted only for this comparison."
    fits = while_bic_falls(model.fits(settings, most))
    return [Entry(model.name, fit.order, note, outside=fit) for fit in fits]


def fit_orders(
    estimator: Any, X: Any, y: Any, fit_params: dict[str, Any], most: int, seed: int | None
) -> Iterator[Entry]:
    """Yield an entry for each order up to ``most``. One that cannot be fitted says why."""
    model, name, order = _seeded(estimator, seed), model_name(estimator._unfitted(1)), 0
    settings, row_data = model._settings(), {**fit_params, "sample_weight": None}

    def entry(mixture: BaseMixture, problem: Problem, run: Runs) -> Entry:
        try:
            reported = mixture._report(problem, run, settings, at_maximum=False)
        except ValueError as error:
            return Entry(name, order, str(error))
        found = tuple(mixture._warnings(*reported, X, y, fit_params))
        own = [str(warning) for warning in found if warning not in problem.data.warnings]
        return Entry(name, order, " ".join(own), mixture, problem, run, settings, found)

    try:
        problem = model._prepare(X, y, fit_params["sample_weight"], row_data)
        for order, (own, fit, _) in enumerate(fits_by_order(problem, settings, most), start=1):
            yield entry(model._sibling(order), own, fit.best)
        problem.check_fit(min(order + 1, most))
    except (ValueError, TypeError) as error:
        yield from (Entry(name, rest, str(error)) for rest in range(order + 1, most + 1))
