"""The search for a mixture's maximum: one order at a time, each built on the last."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.sample import Sample
from .._families.base import Family, Limits
from .._typing import Array
from .climb import climb
from .em import em_step, expect
from .partitions import cut_labels, from_labels, kmeans_labels
from .runs import Objective, Runs, Settings, open_limits
from .sketch import Sketch, make_sketch
from .starts import insertion_starts, split_starts

# The best fit of the next order does not always grow from the best of this one.
_FINALISTS = 3
_PARENTS = 2
_PRIOR_ROUNDS = 4
_RANDOM_STARTS = 10


@dataclass(frozen=True)
class Fit:
    """The best maxima found for each data set, at one order."""

    finalists: Runs  # by data set, best first
    best: Runs  # one per data set, with components sorted by their first parameter
    log_likelihood: Array  # unpenalised, less the family's log_base
    statistics: Array
    base: Array  # the parameters of the one-component fit

    @classmethod
    def of(cls, objective: Objective, runs: Runs, base: Array) -> "Fit":
        best = runs.best()
        best = best.sorted_by(best.params[..., 0])
        expectation = expect(objective, best.theta, best.dataset)
        return cls(
            runs.best(_PARENTS), best, expectation.log_likelihood, expectation.statistics, base
        )


def fit_mixture(family: Family, sample: Sample, n_components: int, settings: Settings) -> Fit:
    """Maximise the penalised likelihood of every data set."""
    objective = Objective(family, sample)
    fit = fit_single(objective, settings)
    if n_components > 1 and settings.n_init is not None and not family.one_column:
        return grow(objective, fit, settings, n_components, placed=False)
    for order in range(2, n_components + 1):
        fit = grow(objective, fit, settings, order)
    return fit


def fit_single(objective: Objective, settings: Settings) -> Fit:
    """Fit one component, with no penalty; its variance is the prior one from here on."""
    family, sample = objective.family, objective.sample
    params, sets = family.neutral(sample), np.arange(len(sample))
    limits = open_limits(
        family, sample.floor, 1, np.zeros(len(sets)), family.prior_variance(params)
    )
    runs = Runs.start(np.pad(params, ((0, 0), (1, 0)))[:, None], sets, sets, limits)
    if family.n_exact_steps:
        theta = runs.theta
        for _ in range(family.n_exact_steps):
            theta = em_step(objective, theta, sets, limits)
        done = np.ones(len(sets), dtype=int)
        runs = replace(runs, theta=theta, converged=done > 0, n_iter=done)
    else:
        runs = climb(objective, runs, settings)
    base = runs.params[:, 0]
    limits = open_limits(family, sample.floor, 1, 1 / sample.size, family.prior_variance(base))
    expectation = expect(objective, runs.theta, sets)
    runs = replace(runs, limits=limits, value=expectation.log_likelihood)
    return Fit(runs, runs, expectation.log_likelihood, expectation.statistics, base)


def grow(
    objective: Objective, fit: Fit, settings: Settings, order: int, placed: bool = True
) -> Fit:
    """Return the best fit of ``order``. With ``placed``, ``fit`` is of the order below."""
    family, sample = objective.family, objective.sample
    prior_variance = fit.best.limits.prior_variance[:, 0]
    grown = _search(objective, fit, settings, order, placed, prior_variance, fit.best)
    for _ in range(_PRIOR_ROUNDS):
        tighter = family.tighten_prior_variance(prior_variance, grown.best.params, grown.statistics)
        changed = (tighter != prior_variance).any(axis=1) & (sample.size > 2 * order)
        if not changed.any():
            break
        prior_variance = np.where(changed[:, None], tighter, prior_variance)
        again = _search(objective, fit, settings, order, placed, prior_variance, grown.best)
        old, new = grown.finalists, again.finalists
        kept = [old.take(~changed[old.dataset]), new.take(changed[new.dataset])]
        grown = Fit.of(objective, Runs.join(kept), fit.base)
    return grown


def _search(
    objective: Objective,
    fit: Fit,
    settings: Settings,
    order: int,
    placed: bool,
    prior_variance: Array,
    guide: Runs,
) -> Fit:
    family, sample = objective.family, objective.sample
    rng = np.random.default_rng([settings.seed, order])
    limits = open_limits(
        family, sample.floor, order, fit.best.limits.strength[:, 0], prior_variance
    )
    sketch = make_sketch(family, sample, guide.params)
    sets = np.arange(len(sample))
    starts = [(sets, _partition_starts(family, sketch, fit.base, limits, settings, placed, rng))]
    if guide.n_components == order:
        starts.append((sets, guide.theta[:, None]))
    if placed:
        parents = fit.finalists
        splits = split_starts(family, parents.theta, 0.5)
        starts.append((parents.dataset, splits.reshape(len(parents), -1, *splits.shape[-2:])))
        inserted = insertion_starts(family, sketch.sample, parents, rng)
        if inserted is not None:
            starts.append((parents.dataset, inserted))
    dataset = np.concatenate([np.repeat(owner, theta.shape[1]) for owner, theta in starts])
    theta = np.concatenate([theta.reshape(-1, *theta.shape[2:]) for _, theta in starts])
    runs = Runs.start(theta, dataset, dataset, limits.take(dataset))
    finalists = sketch.screen(objective, runs, settings).best(_FINALISTS)
    return Fit.of(objective, sketch.finish(objective, finalists, settings, _PARENTS), fit.base)


def _partition_starts(
    family: Family,
    sketch: Sketch,
    base: Array,
    limits: Limits,
    settings: Settings,
    placed: bool,
    rng: np.random.Generator,
) -> Array:
    sample, order = sketch.sample, limits.lower.shape[1]
    points = family.geometry(sample.columns)
    labels = []
    if placed and points.shape[1] == 1:
        labels.append(cut_labels(points[:, 0], sample.weights, order))
    n_random = settings.n_init or (0 if family.one_column else _RANDOM_STARTS)
    if n_random:
        labels.append(kmeans_labels(points, sample.weights, order, n_random, rng))
    return from_labels(family, sample, np.concatenate(labels, axis=1), base, limits)
