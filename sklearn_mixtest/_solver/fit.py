"""The search for a mixture's maximum: one order at a time, each built on the last."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._families.base import Family
from .._families.interfaces.starts import Univariate
from .._families.interfaces.variances import Covariances, Shrinkage, Variances
from .._typing import Array
from .climb import climb
from .coreset import PILOT_SLACK, Coreset, make_coreset
from .em import em_step, expect
from .runs import Objective, Runs, Settings, default_constraints
from .starts.sets import StartSets

# This many distinct maxima of the coreset are finished on the exact data, which may reorder them.
_N_FINALISTS = 3
# This many maxima are kept to grow from, as the next order's best need not come from the best.
_N_PARENTS = 2
# The decreasing multiples of `Shrinkage.smoothing` under which `_annealed` climbs.
_ANNEALING_FACTORS = (4.0, 1.0, 0.25)
# Each tightening of the prior variance repeats the whole search, so their number is bounded.
_MOST_PRIOR_ROUNDS = 4

Starts = Callable[[StartSets], list[Runs]]


@dataclass(frozen=True)
class Fit:
    """The best maxima found for each data set, at one order."""

    finalists: Runs  # by data set, best first
    best: Runs  # one per data set, with components sorted by their first parameter
    log_likelihood: Array  # unpenalised, less the family's log_base
    statistics: Array
    base: Array  # the parameters of the one-component fit
    parent: Array | None = None  # the theta of the best fit of one order less, if grown from it

    @classmethod
    def of(cls, objective: Objective, runs: Runs, base: Array) -> "Fit":
        """Return the fit made of the best of these finished runs."""
        best = runs.best()
        best = best.sorted_by(best.params[..., 0])
        found = expect(objective, best.theta, best.dataset)
        return cls(runs.best(_N_PARENTS), best, found.log_likelihood, found.statistics, base)


def fit_mixture(
    family: Family,
    batch: Batch,
    n_components: int,
    settings: Settings,
    means: Array | None = None,
    known: Fit | None = None,
) -> Fit:
    """Maximise the penalised likelihood of every data set.

    If ``means`` are given, they are the only start. ``known`` is an earlier result of this function
    at the same or a lower order, from which the search goes on.
    """
    objective = Objective(family, batch)
    only_random = bool(settings.n_init) and not family.has(Univariate)
    fit = fit_single(objective, settings) if known is None or only_random else known
    if n_components == 1:
        return fit
    if means is not None:
        return _Search(objective, fit, settings, n_components, lambda s: [s.around(means)]).run()
    if only_random and (count := settings.n_init):

        def random_starts(sets: StartSets) -> list[Runs]:
            return [sets.random(count, np.random.default_rng([settings.seed, n_components]))]

        return _Search(objective, fit, settings, n_components, random_starts).run()
    for order in range(fit.best.n_components + 1, n_components + 1):
        fit = grow(objective, fit, settings, order)
    return fit


def fit_single(objective: Objective, settings: Settings, near: Array | None = None) -> Fit:
    """Fit one component with no penalty. Its variance is the prior variance of larger fits.

    If (data sets, parameters) ``near`` are given, the climb starts from them.
    """
    family, batch = objective.family, objective.batch
    params, sets = family.neutral(batch) if near is None else near, np.arange(len(batch))
    prior_variance = family.via(Variances).prior_variance
    constraints = default_constraints(family, batch, 1, np.zeros(len(sets)), prior_variance(params))
    runs = Runs.start(np.pad(params, ((0, 0), (1, 0)))[:, None], sets, sets, constraints)
    if family.n_exact_steps:
        theta = runs.theta
        for _ in range(family.n_exact_steps):
            theta = em_step(objective, theta, sets, constraints)
        done = np.ones(len(sets), dtype=int)
        runs = replace(runs, theta=theta, converged=done > 0, n_iter=done)
    else:
        runs = climb(objective, runs, settings, slack=PILOT_SLACK * settings.pilot)
    base = runs.params[:, 0]
    constraints = default_constraints(family, batch, 1, 1 / batch.size, prior_variance(base))
    expectation = expect(objective, runs.theta, sets)
    runs = replace(runs, constraints=constraints, value=expectation.log_likelihood)
    return Fit(runs, runs, expectation.log_likelihood, expectation.statistics, base)


def grow(objective: Objective, fit: Fit, settings: Settings, order: int) -> Fit:
    """Return the best fit of ``order``, given ``fit`` of the order below."""
    search = _Search(objective, fit, settings, order, lambda s: s.placed(fit.finalists, settings))
    return replace(search.run(), parent=fit.best.theta)


def fit_from(
    family: Family, batch: Batch, theta: Array, settings: Settings, single: Fit | None = None
) -> Fit:
    """Climb from one (components, 1 + parameters) start for each data set, with no search.

    ``single`` is the data sets' one-component fit, if that is known already.
    """
    objective, order = Objective(family, batch), theta.shape[1]
    fit = single or fit_single(objective, settings)
    copies = np.zeros((1, order), dtype=int)
    constraints = fit.best.constraints.by_component(fit.best.dataset, copies)
    start = replace(fit.best, theta=theta, constraints=constraints)
    return _Search(objective, fit, settings, order, None).run(start)


class _Search(NamedTuple):
    """The search for the maximum at one order."""

    objective: Objective
    smaller: Fit  # a fit of lower order, which gives the variance penalty
    settings: Settings
    order: int
    starts: Starts | None  # None if the run given to `run` is the only start

    def run(self, guide: Runs | None = None) -> Fit:
        """Search, and repeat for the data sets whose prior variance proves far too wide."""
        variances, size = self.objective.family.via(Variances), self.objective.batch.size
        prior_variance = self.smaller.best.constraints.prior_variance[:, 0]
        fit = self._once(prior_variance, guide or self.smaller.best)
        for _ in range(_MOST_PRIOR_ROUNDS):
            tighter = variances.tighter_prior(fit.best.params, fit.statistics, fit.best.constraints)
            changed = (tighter != prior_variance).any(axis=1) & (size > 2 * self.order)
            if not changed.any():
                break
            prior_variance = np.where(changed[:, None], tighter, prior_variance)
            old, new = fit.finalists, self._once(prior_variance, fit.best).finalists
            kept = [old.take(~changed[old.dataset]), new.take(changed[new.dataset])]
            fit = Fit.of(self.objective, Runs.join(kept), fit.base)
        return fit

    def _once(self, prior_variance: Array, guide: Runs) -> Fit:
        """Screen all the starts on a coreset made for ``guide``, and finish the best few."""
        objective, smaller, settings, order, starts = self
        family, batch = objective.family, objective.batch
        strength, base = smaller.best.constraints.strength[:, 0], smaller.base
        constraints = default_constraints(family, batch, order, strength, prior_variance)
        coreset = make_coreset(family, batch, guide)
        sets = StartSets(family, coreset, base, constraints)
        runs = starts(sets) if starts else []
        if guide.n_components == order:
            runs.append(sets.runs(guide.theta, guide.dataset))
        joined = Runs.join(runs).by_dataset()
        shrinkage = family.via(Variances).shrinkage
        if starts and shrinkage.smoothing > shrinkage.search:
            annealed = _annealed(objective, coreset, joined, settings)
            joined = Runs.join([joined, sets.runs(annealed.theta, annealed.dataset)]).by_dataset()
        finalists = coreset.screen(objective, joined, settings).best(_N_FINALISTS)
        if starts and shrinkage.prefers_tied and family.has(Covariances):
            finalists = _or_tied(objective, coreset, joined, finalists, settings)
            if settings.pilot:  # A pilot skips the final climb, which would untie the covariances.
                finalists = coreset.screen(objective, finalists.best(), settings)
        finalists = _with_final_shrinkage(shrinkage, finalists)
        return Fit.of(objective, coreset.finish(objective, finalists, settings, _N_PARENTS), base)


def _annealed(objective: Objective, coreset: Coreset, runs: Runs, settings: Settings) -> Runs:
    """Return maxima under less and less shrinkage, which plain EM misses in many columns."""
    found, smoothing = [], objective.family.via(Variances).shrinkage.smoothing
    for share in _ANNEALING_FACTORS:
        runs = runs.with_constraints(shrinkage=np.full((len(runs), 1), share * smoothing))
        runs = coreset.screen(objective, runs, settings).best(2 * _N_FINALISTS)
        found.append(runs)
    return Runs.join(found)


def _or_tied(
    objective: Objective, coreset: Coreset, starts: Runs, free: Runs, settings: Settings
) -> Runs:
    """Replace the fits with free covariances by the best tied fit, unless they are clearly better.

    In many columns, a spurious cluster gains more from a covariance of its own than real but
    overlapping groups gain from their means.
    """
    family, theta = objective.family, starts.theta.copy()
    entries = family.via(Variances).prior_variance(theta[..., 1:])
    entries[:] = (np.exp(theta[..., :1]) * entries).sum(axis=1, keepdims=True)
    coreset = replace(coreset, family=coreset.family.via(Covariances).variant(tied=True))
    tied = coreset.screen(objective, replace(starts, theta=theta), settings).best()
    leaders = free.best()
    size, rows = coreset.batch.size[:, None], leaders.constraints.shrinkage
    # Laplace's approximation of what the separate covariances cost in log marginal likelihood.
    cost = np.log1p(size * np.exp(leaders.log_weights) / rows).sum(axis=1)
    cost -= np.log1p(size / rows)[:, 0]
    wins = tied.value > leaders.value - family.via(Covariances).structure.n_entries / 2 * cost
    return Runs.join([free.take(~wins[free.dataset]), tied.take(wins)]).by_dataset()


def _with_final_shrinkage(rule: Shrinkage, finalists: Runs) -> Runs:
    """Give each data set the shrinkage that its best run needs; drop runs that need more."""
    needed = rule.final(finalists.counts)
    shrinkage = needed[np.searchsorted(finalists.dataset, finalists.dataset)]
    return finalists.with_constraints(shrinkage=shrinkage[:, None]).take(~(needed > shrinkage))
