"""The competing models of latent classes: a trait, a direct effect, and dependent items."""

from collections.abc import Iterator

import numpy as np

from .._mixtures.base.reading import Reading
from .._mixtures.latent_class.discrepancies import item_pairs, pair_residuals
from .._outside_models.trait import Trait
from .._solver.fit import fit_mixture
from .._solver.problem import Problem
from .._typing import Array
from .competitor import CompetingModel, OutsideModel
from .correlated_measurements import correlated_measurements
from .direct_effects import direct_effects

# One dependent pair of items distorts the classes, and so raises the residuals of other pairs too.
# The largest residual need not be the cause, so this many are tried.
_MOST_PAIRS_TRIED = 3
# With fewer items, the slopes on a trait are not identified.
_LEAST_TRAIT_ITEMS = 3
_TRAIT_ADVICE = (
    "People then differ by degree, and the classes only cut that scale into low and high. Fit an "
    "item response model, as with mirt in R."
)


def for_latent_classes(given: Reading) -> Iterator[CompetingModel]:
    """Yield a trait, correlated measurements, direct effects of covariates, and dependent pairs."""
    mixture, table = given.mixture, given.table
    problem = given.problem
    settings = given.rough
    yield from _trait(problem, given.items.n_levels)
    yield from correlated_measurements(problem)
    if "covariates" in table:
        yield from direct_effects(problem, mixture.n_components, settings)
    yield from _dependent_pairs(given)


def for_binary_items(given: Reading) -> Iterator[CompetingModel]:
    """Yield a continuous trait if every column is one trial, since those are latent classes too."""
    table = given.table
    if (table["trials"].values == 1).all():
        n_levels = np.full(len(table["response"].values), 2)
        yield from _trait(given.problem, n_levels)


def _trait(problem: Problem, n_levels: Array) -> Iterator[CompetingModel]:
    """Yield one trait behind all the items, unless a column is a measurement."""
    if n_levels.all() and (n_levels > 1).sum() >= _LEAST_TRAIT_ITEMS:
        trait = Trait(problem.data, n_levels)
        yield CompetingModel(
            None,
            "a continuous trait",
            n_choices=trait.n_orders,
            outside=OutsideModel("continuous trait", trait.fits, _TRAIT_ADVICE),
            dependence=True,
        )


def _dependent_pairs(given: Reading) -> Iterator[CompetingModel]:
    """Join, in turn, the pairs of columns that this number of latent classes explains worst."""
    mixture, problem, settings = given.mixture, given.problem, given.rough
    pairs, joined = item_pairs(problem.family), given.items.pairs
    if not (free := ~np.isin(pairs, joined).any(axis=1)).any():
        return
    worst: list[int] = []
    # A very strong pair takes a class for itself, and then has a large residual only in the fit
    # with a single class.
    for order, count in ((mixture.n_components, _MOST_PAIRS_TRIED), (1, 1)):
        theta = fit_mixture(problem.family, problem.batch, order, settings).best.theta[0]
        residuals = pair_residuals(problem.family, theta, problem.batch)[free]
        worst += np.argsort(-residuals)[:count].tolist()
    keys = given.keys
    for pair in pairs[free][list(dict.fromkeys(worst))]:
        joint_features = [(keys[i], keys[j]) for i, j in [*joined, pair]]
        model = given.variant(joint_features=joint_features)
        first, second = (given.names[j] for j in pair)
        shape = f"a dependence between {first} and {second}"
        yield CompetingModel(model, shape, n_choices=int(free.sum()), dependence=True)
