"""A covariate that affects one column directly, and not only through membership."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._families.components.latent_class import LatentClass
from .._families.numerics.arrays import TINY
from .._families.options.covariates import WithCovariates
from .._families.options.direct_effect import DirectEffect, EffectOnLevels, EffectOnMean
from .._outside_models.candidates import candidates_by_order, fits_by_order
from .._outside_models.terms import terms_by_column
from .._solver.inference.estimate import mass_of
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .competitor import CompetingModel, OutsideModel

_ADVICE = (
    "The covariate then changes that column within a class too, which no estimator here allows. "
    "Leave one of the two out, or choose the number of classes without covariates."
)


def direct_effects(problem: Problem, order: int, settings: Settings) -> Iterator[CompetingModel]:
    """Yield the covariate and column that are most associated within the classes, at each order.

    A strong effect takes a class for itself, and then shows only in the fits with fewer classes.
    """
    data, inner = problem.data, problem.family.via(WithCovariates).inner
    n_levels, joined = np.zeros(inner.n_columns, dtype=int), set[int]()
    if inner.has(LatentClass):
        items = inner.via(LatentClass).items
        n_levels, joined = items.n_levels, set(np.ravel(items.pairs))
    covariates, values, z = (
        terms_by_column(data, "covariates"),
        data.values(),
        data.block("covariates"),
    )
    columns = [j for j in range(inner.n_columns) if j not in joined and n_levels[j] != 1]
    pairs = [(name, j) for name in covariates for j in columns]
    found = []
    for _, fit, _ in fits_by_order(problem, settings, order) if pairs else ():
        mass = mass_of(problem, fit.best)
        evidence = [
            _evidence(z[covariates[name]], values[j], n_levels[j], mass) for name, j in pairs
        ]
        found.append(pairs[np.argmax(evidence)])
    for name, j in dict.fromkeys(found):
        terms = z[covariates[name]]
        effect: DirectEffect = EffectOnMean(inner, j, len(terms))
        if n_levels[j]:
            effect = EffectOnLevels(inner.via(LatentClass), j, len(terms))
        widened = np.insert(data.batch.columns, [-len(z)] * len(terms), terms, axis=1)
        flexible = Problem(
            WithCovariates(effect, len(z)),
            replace(data, batch=replace(data.batch, columns=widened)),
        )
        source = next(column for column in data.columns["covariates"] if column.title == name)
        target, fits = data.columns["response"][j], partial(candidates_by_order, flexible)
        short = f"direct effect of {source.name.split('[')[0]} on {target.name}"
        yield CompetingModel(
            None,
            f"a direct effect of {source.place} on {target.place}",
            n_choices=len(pairs),
            outside=OutsideModel(short, fits, _ADVICE),
            dependence=True,
        )


def _evidence(terms: Array, values: Array, n_levels: int, mass: Array) -> float:
    """Return a χ² statistic of association within the classes, less BIC's charge for the slopes."""
    mass = mass * ~np.isnan(values)
    counts = mass.sum(axis=1)[:, None] + TINY
    x = 1.0 * (values == np.arange(n_levels)[:, None]) if n_levels else np.nan_to_num(values)[None]
    x_means, z_means, weights = mass @ x.T / counts, mass @ terms.T / counts, mass.sum(axis=0)
    crossed = (x * weights) @ terms.T - (counts * x_means).T @ z_means
    scatter = (terms * weights) @ terms.T - (counts * z_means).T @ z_means
    variances = (x**2 @ weights - (counts * x_means**2).sum(axis=0)) / counts.sum()
    squares = ((crossed @ np.linalg.pinv(scatter)) * crossed).sum(axis=1) / (variances + 1e-9)
    # The indicators of all the levels say one level's worth too much, as they sum to 1.
    n_contrasts = max(n_levels - 1, 1)
    return float(n_contrasts * (squares.mean() - len(terms) * np.log(counts.sum())))
