"""The best split of single components, each on its own share of the rows."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.sample import Sample
from .._families.base import Limits
from .._families.multivariate_normal import MultivariateNormal
from .._typing import Array
from .cuts import cut_labels
from .em import expect, penalty
from .fit import fit_single
from .responsibilities import posterior
from .runs import Objective, Runs, Settings, open_limits
from .sketch import make_sketch
from .start_sets import StartSets
from .weights import FreeWeights

_LEAST_RESPONSIBILITY = 1e-3
_PLANES = 5
# Keeps the other components' scatter positive definite, however few their rows.
_SPARE_ROWS = 0.2
# Up to here every start sees every row: under the null, thinning would replace the noise.
_MOST_UNTHINNED_ROWS = 20_000


@dataclass(frozen=True)
class Halves:
    """Each data set of ``sample`` is one null component, in units of its own."""

    sample: Sample
    whole: Runs  # the component, unsplit
    limits: Limits  # of its two children
    settings: Settings
    cuts: dict[int, Array]

    @classmethod
    def of(
        cls,
        family: MultivariateNormal,
        sample: Sample,
        null: Runs,
        examined: Array,
        settings: Settings,
    ) -> "Halves":
        """Take the components of ``null`` at which (data sets, components) ``examined`` is true."""
        dataset, params = np.nonzero(examined)[0], null.params[examined]
        share = posterior(family.evaluate(null.params, sample.columns)[0], null.log_weights)[0][
            examined
        ]
        mass = np.where(share > _LEAST_RESPONSIBILITY, share, 0) * sample.weights[dataset]
        rows = np.argsort(mass == 0, axis=1, kind="stable")[:, : (mass > 0).sum(axis=1).max()]
        mass = np.take_along_axis(mass, rows, axis=1)
        centre = params[:, : family.n_columns]
        scale = np.sqrt(np.einsum("fii->fi", family.covariance(params)))
        columns = sample.columns[dataset[:, None], :, rows].swapaxes(1, 2) - centre[..., None]
        columns = np.ascontiguousarray(columns * (mass[:, None] > 0) / scale[..., None])
        own = Sample(columns, mass, sample.floor[dataset] / scale)

        parent = family.rescaled(params, -centre / scale, 1 / scale)
        strength, prior_variance = 1 / own.size, family.prior_variance(parent)
        tied = family.variant(tied=True)
        whole = fit_single(Objective(tied, own), settings).best
        if family.variance == "common" and null.n_components > 1:
            # The other components' rows hold a tied covariance in place, as a prior would.
            size = sample.size[dataset, None]
            others = size - own.size[:, None] + _SPARE_ROWS
            scatter = own.size[:, None] * family.prior_variance(whole.params[:, 0])
            prior_variance = ((size + _SPARE_ROWS) * prior_variance - scatter) / others
            strength = others[:, 0] / 4
            whole = replace(whole, theta=np.concatenate([whole.theta[..., :1], parent[:, None]], 2))
        return cls(own, whole, open_limits(tied, own, 2, strength, prior_variance), settings, {})

    def split(self, family: MultivariateNormal, also_from: Runs | None = None) -> Runs:
        """Return each component's best split, with a penalty of log 4β(1 - β) on the shares."""
        objective = Objective(family, self.sample, FreeWeights(prior=1.0))
        limits = replace(self.limits, shrinkage=self.limits.shrinkage + family.search_shrinkage())
        sketch = make_sketch(
            family, self.sample, self.whole, self.sample.n_rows > _MOST_UNTHINNED_ROWS
        )
        sets = StartSets(family, sketch, self.whole.params[:, 0], limits)
        if not self.cuts:
            points = family.geometry(sketch.sample.columns)
            self.cuts[0] = cut_labels(
                points, sketch.sample.weights, str(family.cut_metric), _PLANES
            )
        starts = [sets.from_labels(self.cuts[0])]
        if also_from is not None:
            starts.append(sets.runs(also_from.theta, also_from.dataset))
        finalists = sketch.screen(objective, Runs.join(starts).by_dataset(), self.settings).best(2)
        best = sketch.finish(objective, finalists, self.settings)

        # Two equal halves are the null component itself.
        twins = np.repeat(self.whole.theta, 2, axis=1)
        twins[..., 0] = np.log(0.5)
        baseline = expect(objective, twins, best.dataset).log_likelihood + penalty(
            objective, twins, limits
        )
        return replace(best, baseline=baseline)
