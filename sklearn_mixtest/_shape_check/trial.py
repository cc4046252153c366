"""The rules by which a competing model holds up against the user's own ("plain") model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, tee

import numpy as np

from .._outside_models.candidates import BIC_MARGIN, Candidate, while_bic_falls
from .._solver.runs import Settings
from .competitor import CompetingModel, Fits

# A spare class gains more by chance than AIC's 2 for each parameter, but seldom more than this.
# So this is roughly the threshold of a test.
_SPARE_CLASS_CHARGE = 3.0


@dataclass
class Attempt:
    """A competing model, and its fit with the number of groups that BIC prefers."""

    competitor: CompetingModel
    fits: Fits
    fit: Candidate
    by_order: Iterator[Candidate]  # the fits from one group up; those not yet made come on demand

    @cached_property
    def larger(self) -> Candidate:
        """The fit with one more group, or the same fit if the data allow no more."""
        return next(islice(self.by_order, self.fit.order, None), self.fit)

    @property
    def choice_cost(self) -> float:
        """What a model that was picked from many pays for that choice, as in the extended BIC."""
        return float(2 * np.log(self.competitor.n_choices))

    def may_have_one_more(self) -> bool:
        """Say whether a test would probably find one group more than BIC does."""
        gain = 2 * (self.larger.log_likelihood - self.fit.log_likelihood)
        return bool(gain > _SPARE_CLASS_CHARGE * (self.larger.n_parameters - self.fit.n_parameters))


@dataclass
class Trial:
    """The plain model's fits, of which the last is to be explained by at most ``most`` groups."""

    plain: list[Candidate]
    most: int
    n_columns: int
    attempts: list[Attempt] = field(default_factory=list)

    def winner(
        self,
        competitors: list[CompetingModel],
        fits_of: Callable[[CompetingModel], Fits],
        settings: Settings,
    ) -> Attempt | None:
        """Return the best of the competing models that hold up."""
        passed: list[Attempt] = []

        def try_out(competitor: CompetingModel) -> None:
            fits = fits_of(competitor)
            tried, kept = tee(fits(replace(settings, pilot=True), self.most + 1))
            fit = while_bic_falls(islice(tried, self.most))[-1]
            self.attempts.append(attempt := Attempt(competitor, fits, fit, kept))
            if self._explains(fit, competitor) and self._earns_its_parameters(attempt):
                passed.append(attempt)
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

    def confirms_the_count(self, best: Attempt) -> bool:
        """Say whether a competing model beats the winner, with a group more than ``most``."""
        return best.fit.order == self.most and any(
            each.larger.bic + each.choice_cost < best.fit.bic + best.choice_cost
            for each in self.attempts
            if each.competitor.dependence or each is best
            if each.fit.order == self.most
            if each.larger.order > self.most
        )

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

    def _earns_its_parameters(self, attempt: Attempt) -> bool:
        """Say whether a fit holds up against the plain model at every order."""
        # If the user's own model does clearly better with as few components, the shape is not the
        # cause.
        fit = attempt.fit
        return all(
            fit.bic + attempt.choice_cost * (own.order <= fit.order) <= own.bic + BIC_MARGIN
            for own in self.plain
        )
