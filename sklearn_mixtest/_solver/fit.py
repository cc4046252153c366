"""The search for a mixture's maximum: from partitions if they settle it, or else order by order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._families.base import Constraints, Family
from .._families.components.generalized_linear import GeneralizedLinear
from .._families.components.normal_regression import NormalRegression
from .._families.interfaces.starts import Univariate
from .._families.interfaces.variances import Covariances, Shrinkage, Variances
from .._families.options.grouped import groups_of
from .._typing import Array
from .climb import climb
from .coreset import PILOT_SLACK, Coreset, make_coreset
from .em import em_step, expect, penalty
from .forms import fastest_form
from .runs import Objective, Runs, Settings, default_constraints
from .split_merge import Moves, repaired
from .starts.given import GivenStart
from .starts.sets import StartSets

# This many distinct maxima of the coreset are finished on the exact data, which may reorder them.
_N_FINALISTS = 3
# This many maxima are kept to grow from, as the next order's best need not come from the best.
_N_PARENTS = 2
# The decreasing multiples of `Shrinkage.smoothing` under which `_annealed` climbs.
_ANNEALING_FACTORS = (4.0, 1.0, 0.25)
# Each tightening of the prior variance repeats the whole search, so their number is bounded.
_MOST_PRIOR_ROUNDS = 4
# Growing a fit from all the lower orders takes time that rises with the cube of its order. Larger
# fits than these are repaired by split-and-merge moves instead.
MOST_GROWN_ORDER, _MOST_GROWN_PARAMETERS = 10, 2000
# Up to this order, a test seeks a further component everywhere, and a selection tests every order.
FEW_COMPONENTS = 5

Starts = Callable[[StartSets], list[Runs]]


@dataclass(frozen=True)
class Fit:
    """The best maxima found for each data set, at one order."""

    family: Family
    finalists: Runs  # by data set, best first
    best: Runs  # one per data set, with components sorted by their first parameter
    log_likelihood: Array  # unpenalised, less the family's log_base
    statistics: Array
    base: Array  # the parameters of the one-component fit
    parent: Array | None = None  # the theta of the best fit of one order less, if grown from it
    # Whether partitions gave the fit. Replicates of it then need no search: they start from it.
    from_partitions: bool = False

    @property
    def has_many_groups(self) -> bool:
        """Whether a further component is sought only within each of these, which is far quicker."""
        return self.from_partitions and self.best.n_components > FEW_COMPONENTS

    @property
    def in_start_order(self) -> Runs:
        """The best runs, with their components in the order of their starts."""
        return self.finalists.best()

    @classmethod
    def of(cls, objective: Objective, runs: Runs, base: Array) -> "Fit":
        """Return the fit made of the best of these finished runs."""
        best = runs.best()
        best = best.sorted_by(best.params[..., 0])
        found = expect(fastest_form(objective, best.theta), best.theta, best.dataset)
        return cls(
            objective.family,
            runs.best(_N_PARENTS),
            best,
            found.log_likelihood,
            found.statistics,
            base,
        )


def fit_mixture(
    family: Family,
    batch: Batch,
    n_components: int,
    settings: Settings,
    start: GivenStart | None = None,
    known: Fit | None = None,
) -> Fit:
    """Maximise the penalised likelihood of every data set.

    A given ``start`` replaces the search. ``known`` is an earlier result of this function
    at the same or a lower order, from which the search goes on.
    """
    objective = Objective(family, batch)
    only_random = bool(settings.n_init) and not family.has(Univariate)
    if known is not None and known.has_many_groups and known.best.n_components == n_components:
        return known
    fit = fit_single(objective, settings) if known is None or only_random else known
    if n_components == 1 and (start is None or settings.max_iter):
        return fit
    many = has_partitions(family) and is_large(family, n_components)
    if start is not None or only_random:
        given = start or GivenStart()
        search = _Search(
            objective, fit, settings, n_components, lambda s: [given.runs(s, settings)]
        )
        found = search.run() if settings.max_iter else search.unmoved()
        return replace(found, from_partitions=many)
    if many and n_components > fit.best.n_components:
        return fit_by_partitions(objective, fit, settings, n_components)
    # Replicates go through the solver together, and would seldom all be settled at once.
    if has_partitions(family) and len(batch) == 1:
        orders = range(n_components, min(fit.best.n_components, n_components - 1), -1)
        single = fit if known is None else fit_single(objective, settings)
        fit = _settled(objective, single, settings, orders) or fit
    for order in range(fit.best.n_components + 1, n_components + 1):
        fit = grow(objective, fit, settings, order)
    return fit


def is_large(family: Family, order: int) -> bool:
    """Say whether a fit has too many components or parameters to be grown order by order."""
    crowded = order > FEW_COMPONENTS and order * family.n_params > _MOST_GROWN_PARAMETERS
    return crowded or order > MOST_GROWN_ORDER


def has_partitions(family: Family) -> bool:
    """Say whether compact sets of rows are good starts, which they are not for regressions."""
    regression = any(map(family.layers[-1].has, (NormalRegression, GeneralizedLinear)))
    return not regression and groups_of(family) is None


def _settled(objective: Objective, single: Fit, settings: Settings, orders: range) -> Fit | None:
    """Return the fit of the first of these falling orders that partitions settle, if any."""
    for order in orders:
        search = _Search(objective, single, settings, order, None)
        sets = search.start_sets(single.best.constraints.prior_variance[:, 0], single.best)
        moves = repaired(sets, settings)
        if moves.splits.evidence.max() > 0:
            break  # Fewer components would leave groups together too.
        if moves.stand_apart():
            return replace(search.run(moves.run), from_partitions=True)
    return None


def fit_by_partitions(objective: Objective, smaller: Fit, settings: Settings, order: int) -> Fit:
    """Return each data set's best maximum from partitions, after split-and-merge moves."""

    def starts(sets: StartSets) -> list[Runs]:
        thetas = [repaired(sets.of_one(i), settings).run.theta for i in range(len(sets.base))]
        return [sets.runs(np.concatenate(thetas), np.arange(len(thetas)))]

    return replace(_Search(objective, smaller, settings, order, starts).run(), from_partitions=True)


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
    return Fit(family, runs, runs, expectation.log_likelihood, expectation.statistics, base)


def grow(objective: Objective, fit: Fit, settings: Settings, order: int) -> Fit:
    """Return the best fit of ``order``, given ``fit`` of the order below."""
    search = _Search(objective, fit, settings, order, lambda s: s.placed(fit.finalists, settings))
    return replace(search.run(), parent=fit.best.theta)


def alternative_to(objective: Objective, null: Fit, settings: Settings) -> Fit:
    """Return the fit with one more component than a test's null fit."""
    if null.has_many_groups:
        return split_one(objective, null, settings)
    return grow(objective, null, settings, null.best.n_components + 1)


def split_one(objective: Objective, fit: Fit, settings: Settings) -> Fit:
    """Return a fit of one more component, from each data set's best split and no other start."""
    order, prior_variance = fit.best.n_components, fit.best.constraints.prior_variance[:, 0]
    own = _Search(objective, fit, settings, order, None)

    def starts(larger: StartSets) -> list[Runs]:
        sets = replace(larger, constraints=own.constraints(prior_variance))
        runs = sets.runs(fit.best.theta, fit.best.dataset)
        alone = (
            replace(runs.take(slice(i, i + 1)), dataset=np.zeros(1, int)) for i in range(len(runs))
        )
        given = [Moves(sets.of_one(i), run).with_best_split() for i, run in enumerate(alone)]
        return [larger.from_responsibilities(np.array(given)[:, None], runs.dataset)]

    return replace(own._replace(order=order + 1, starts=starts).run(), from_partitions=True)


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
            # A penalty of less than one unit of log-likelihood cannot have misled the search.
            unshrunk = fit.best.with_constraints(shrinkage=0 * fit.best.constraints.shrinkage)
            misled = penalty(self.objective, fit.best.theta, unshrunk.constraints)[changed] < -1
            again = self if misled.any() else self._replace(starts=None)
            old, new = fit.finalists, again._once(prior_variance, fit.in_start_order).finalists
            kept = [old.take(~changed[old.dataset]), new.take(changed[new.dataset])]
            fit = Fit.of(self.objective, Runs.join(kept), fit.base)
        return fit

    def unmoved(self) -> Fit:
        """Return the best of the starts as they are."""
        assert self.starts is not None
        constraints = self.constraints(self.smaller.best.constraints.prior_variance[:, 0])
        whole = Coreset(self.objective.batch)
        sets = StartSets(self.objective.family, whole, self.smaller.base, constraints)
        runs = Runs.join(self.starts(sets))
        value = expect(self.objective, runs.theta, runs.dataset).log_likelihood
        return Fit.of(self.objective, replace(runs, value=value), self.smaller.base)

    def start_sets(self, prior_variance: Array, guide: Runs) -> StartSets:
        """Return the maker of starts, on a coreset that suits ``guide``."""
        family, batch = self.objective.family, self.objective.batch
        coreset, rule = make_coreset(family, batch, guide, self.order), self.objective.weight_rule
        return StartSets(family, coreset, self.smaller.base, self.constraints(prior_variance), rule)

    def constraints(self, prior_variance: Array) -> Constraints:
        family, batch = self.objective.family, self.objective.batch
        strength = self.smaller.best.constraints.strength[:, 0]
        return default_constraints(family, batch, self.order, strength, prior_variance)

    def _once(self, prior_variance: Array, guide: Runs) -> Fit:
        """Screen all the starts on a coreset made for ``guide``, and finish the best few."""
        objective, smaller, settings, order, starts = self
        sets, shrinkage = (
            self.start_sets(prior_variance, guide),
            objective.family.via(Variances).shrinkage,
        )
        runs = starts(sets) if starts else []
        competing = sum(map(len, runs)) > len(objective.batch)
        if guide.n_components == order:
            runs.append(sets.runs(guide.theta, guide.dataset))
        if competing and shrinkage.smoothing > shrinkage.search:
            runs.append(_annealed(sets, Runs.join(runs), settings))
        finalists = Runs.join(runs)
        # A single start needs no ranking, though a smaller coreset still shortens its way.
        if len(finalists) > len(objective.batch) or sets.coreset.batch is not objective.batch:
            finalists = sets.screen(runs, settings).best(_N_FINALISTS)
        if competing and shrinkage.prefers_tied and objective.family.has(Covariances):
            finalists = _or_tied(sets, Runs.join(runs), finalists, settings)
            if settings.pilot:  # A pilot skips the final climb, which would untie the covariances.
                finalists = sets.screen([finalists.best()], settings)
        finalists = _with_final_shrinkage(shrinkage, finalists)
        if sets.coreset.batch is objective.batch:
            objective = sets.objective  # It has the features of the rows already.
        finished = sets.coreset.finish(objective, finalists, settings, _N_PARENTS)
        return Fit.of(objective, finished, smaller.base)


def _annealed(sets: StartSets, runs: Runs, settings: Settings) -> Runs:
    """Return maxima under less and less shrinkage, which plain EM misses in many columns."""
    found, smoothing = [], sets.family.via(Variances).shrinkage.smoothing
    for share in _ANNEALING_FACTORS:
        runs = runs.with_constraints(shrinkage=np.full((len(runs), 1), share * smoothing))
        runs = sets.screen([runs], settings).best(2 * _N_FINALISTS)
        found.append(sets.runs(runs.theta, runs.dataset))
    return Runs.join(found)


def _or_tied(sets: StartSets, starts: Runs, free: Runs, settings: Settings) -> Runs:
    """Replace the fits with free covariances by the best tied fit, unless they are clearly better.

    In many columns, a spurious cluster gains more from a covariance of its own than real but
    overlapping groups gain from their means.
    """
    family, theta = sets.family, starts.theta.copy()
    entries = family.via(Variances).prior_variance(theta[..., 1:])
    entries[:] = (np.exp(theta[..., :1]) * entries).sum(axis=1, keepdims=True)
    common = replace(sets, family=family.via(Covariances).variant(tied=True))
    tied = common.screen([replace(starts, theta=theta)], settings).best()
    leaders = free.best()
    size, rows = sets.coreset.batch.size[:, None], leaders.constraints.shrinkage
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
