"""The rules by which a competing model holds up against the user's own ("plain") model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._solver.runs import Settings
from .competitor import CompetingModel, Fits
from .fits_by_order import BIC_MARGIN, Candidate, while_bic_falls

# Classes that stand in for a dependence gain more by chance than AIC's 2 for each parameter.
_SPARE_CLASS_CHARGE = 2.5


class Passed(NamedTuple):
    """A competing model that holds up, and its fit with the number of groups that BIC prefers."""

    fit: Candidate
    competitor: CompetingModel
    fits: Fits
    further: Iterator[Candidate]  # the fits that the trial has not yet needed


class Trial(NamedTuple):
    """The plain model's fits, of which the last is to be explained by at most ``most`` groups."""

    plain: list[Candidate]
    most: int
    n_columns: int

    def winner(
        self,
        competitors: list[CompetingModel],
        fits_of: Callable[[CompetingModel], Fits],
        settings: Settings,
    ) -> Passed | None:
        """Return the best of the competing models that hold up."""
        passed: list[Passed] = []

        def try_out(competitor: CompetingModel) -> None:
            fits = fits_of(competitor)
            further = fits(replace(settings, pilot=True), self.most + 1)
            fit = while_bic_falls(islice(further, self.most))[-1]
            if self._explains(fit, competitor) and self._earns_its_parameters(fit, competitor):
                passed.append(Passed(fit, competitor, fits, further))
            elif competitor.simpler and not passed and self._might_explain(fit, competitor):
                try_out(competitor.simpler)

        for competitor in competitors:
            try_out(competitor)
        # A richer model is slow to fit, so only that of the best fit is tried.
        richer = {each.fit.bic: each.competitor.richer for each in passed if each.competitor.richer}
        if richer:
            try_out(richer[min(richer)])
        # The plainest models come first, and a later one must do clearly better to be named.
        best = None
        for each in passed:
            if best is None or each.fit.bic <= best.fit.bic - BIC_MARGIN:
                best = each
        return best

    def confirms_the_count(self, best: Passed) -> bool:
        """Say whether a dependence, though real, leaves the last plain component as necessary."""
        needed = best.competitor.dependence and best.fit.order == self.most
        return needed and any(fit.bic < best.fit.bic for fit in best.further)

    def _explains(self, fit: Candidate, competitor: CompetingModel) -> bool:
        """Compare with the last plain fit by BIC, and in several columns by AIC too."""
        # In several columns BIC charges so much for a component that it misses real ones.
        plain, charge = self.plain[-1], _SPARE_CLASS_CHARGE if competitor.dependence else 2
        gain = 2 * (plain.log_likelihood - fit.log_likelihood)
        loses_by_aic = gain > charge * (plain.n_parameters - fit.n_parameters)
        return fit.bic <= plain.bic + BIC_MARGIN and (self.n_columns == 1 or not loses_by_aic)

    def _might_explain(self, fit: Candidate, competitor: CompetingModel) -> bool:
        """Say whether a special case could, if it lost no likelihood and added one parameter."""
        own = min(self.plain, key=lambda each: abs(each.order - fit.order))
        return self._explains(fit._replace(n_parameters=own.n_parameters + 1), competitor)

    def _earns_its_parameters(self, fit: Candidate, competitor: CompetingModel) -> bool:
        """Say whether a fit holds up against the plain model at every order."""
        # If the user's own model does clearly better with as few components, the shape is not the
        # cause. A model that was picked from many pays for that choice, as in the extended BIC.
        choice = 2 * np.log(competitor.n_choices)
        return all(
            fit.bic + choice * (own.order <= fit.order) <= own.bic + BIC_MARGIN
            for own in self.plain
        )
