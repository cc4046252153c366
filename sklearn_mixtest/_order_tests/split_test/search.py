"""The best split of single components, each on its own share of the rows."""

from dataclasses import dataclass, replace

import numpy as np

from ..._data.batch import Batch
from ..._families.base import Constraints, Family
from ..._families.interfaces.starts import Cuts
from ..._families.interfaces.variances import Covariances, Variances
from ..._solver.coreset import Coreset, make_coreset
from ..._solver.em import em_step, expect, penalty
from ..._solver.fit import fit_single
from ..._solver.responsibilities import LEAST_RESPONSIBILITY, posterior
from ..._solver.runs import Objective, Runs, Settings, default_constraints
from ..._solver.starts.cuts import cut_labels
from ..._solver.starts.sets import StartSets
from ..._solver.weights import FreeWeights
from ..._typing import Array

# The starts cut a component by this many planes through its centre. More would take longer.
_PLANES = 5
# The unsplit component is refitted to its own rows in at most this many steps, to save time.
_MOST_WHOLE_STEPS = 100
# These pseudo-observations keep the other components' scatter positive definite.
_PSEUDO_OBSERVATIONS = 0.2
# Up to this size, starts are screened on every row. Under the null a split's gain is due to the
# noise in these very rows, and a subsample has other noise.
_MOST_UNTHINNED_ROWS = 20_000


@dataclass(frozen=True)
class Halves:
    """The search for splits. Each data set of ``batch`` is a null component, in its own units."""

    family: Family
    batch: Batch
    whole: Runs  # the component, unsplit
    constraints: Constraints  # of its two children
    settings: Settings
    coreset: Coreset
    cuts: Array  # which of the coreset's rows go to the first child

    @classmethod
    def of(
        cls, family: Family, batch: Batch, null: Runs, examined: Array, settings: Settings
    ) -> "Halves":
        """Take the components of ``null`` at which (data sets, components) ``examined`` is true."""
        dataset, params = np.nonzero(examined)[0], null.params[examined]
        covariances = family.via(Covariances)
        parent, own = covariances.localized(params, own_rows(family, batch, null, examined))

        tied = covariances.variant(tied=True)
        strength, prior_variance = 1 / own.size, tied.via(Variances).prior_variance(parent)
        constraints = default_constraints(tied, own, 2, strength, prior_variance)
        sets = np.arange(len(own))
        whole = Runs.start(np.pad(parent, ((0, 0), (1, 0)))[:, None], sets, sets, constraints)
        if family.via(Variances).variance == "common" and null.n_components > 1:
            constraints = _held_by_the_others(tied, own, whole, batch.size[dataset], constraints)
        elif null.n_components > 1:
            brief = replace(settings, max_iter=_MOST_WHOLE_STEPS)
            whole = fit_single(Objective(tied, own), brief, parent).best
        coreset = make_coreset(tied, own, whole, may_thin=own.n_rows > _MOST_UNTHINNED_ROWS)
        cutter = tied.via(Cuts)
        points = cutter.points(whole.params, coreset.batch.columns)
        cuts = cut_labels(points, coreset.batch.weights, cutter.cut_metric, _PLANES)
        return cls(family, own, whole, constraints, settings, coreset, cuts)

    def split(self, tied: bool, shrinkage: float = 0.0, also_from: Runs | None = None) -> Runs:
        """Return each component's best split, with a penalty of log 4β(1 - β) on the shares."""
        family = self.family.via(Covariances).variant(tied, shrinkage)
        objective = Objective(family, self.batch, FreeWeights(prior=1.0))
        constraints = replace(self.constraints, shrinkage=self.constraints.shrinkage + shrinkage)
        coreset = self.coreset
        sets = StartSets(family, coreset, self.whole.params[:, 0], constraints)
        starts = [sets.from_labels(self.cuts)]
        if also_from is not None:
            starts.append(sets.runs(also_from.theta, also_from.dataset))
        finalists = coreset.screen(objective, Runs.join(starts).by_dataset(), self.settings).best(2)
        best = coreset.finish(objective, finalists, self.settings)

        # Two equal halves are the null component itself.
        twins = np.repeat(self.whole.theta, 2, axis=1)
        twins[..., 0] = np.log(0.5)
        log_likelihood = expect(objective, twins, best.dataset).log_likelihood
        return replace(best, baseline=log_likelihood + penalty(objective, twins, constraints))


def own_rows(family: Family, batch: Batch, null: Runs, examined: Array) -> Batch:
    """Return each examined component's rows, weighted by their responsibilities."""
    dataset, log_density = np.nonzero(examined)[0], family.evaluate(null.params, batch.columns)[0]
    share = posterior(log_density, null.log_weights)[0][examined]
    mass = np.where(share > LEAST_RESPONSIBILITY, share, 0) * batch.weights[dataset]
    return batch.parts(dataset, mass)[0]


def _held_by_the_others(
    family: Family, own: Batch, whole: Runs, size: Array, constraints: Constraints
) -> Constraints:
    """Let the other components' rows hold a tied covariance in place, as a prior would.

    They hold the shape parameters too, so those stay as they are.
    """
    n_entries = family.via(Covariances).structure.n_entries
    shape = np.arange(family.n_params) >= family.n_columns + n_entries
    if shape.any():
        lower = np.where(shape, whole.params, constraints.lower)
        upper = np.where(shape, whole.params, constraints.upper)
        constraints = replace(constraints, lower=lower, upper=upper)
    alone = replace(constraints, strength=0 * constraints.strength, floor=0 * constraints.floor)
    refit = em_step(Objective(family, own), whole.theta, whole.dataset, alone)
    scatter = own.size[:, None] * family.via(Variances).prior_variance(refit[:, 0, 1:])
    # The prior is the pooled scatter less this component's own, with the other rows as its weight.
    others = (size - own.size + _PSEUDO_OBSERVATIONS)[:, None]
    pooled = (size[:, None] + _PSEUDO_OBSERVATIONS) * constraints.prior_variance[:, 0]
    target = np.repeat(((pooled - scatter) / others)[:, None], 2, axis=1)
    return replace(constraints, strength=others / 4, prior_variance=target)
