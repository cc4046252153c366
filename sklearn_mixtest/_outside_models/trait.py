"""One continuous trait behind yes-or-no or ordered answers: the graded response model.

At the trait t, an answer lies below a cut c with the probability expit(c - slope * t). For two
levels that is the two-parameter logistic model. The trait is normal, with a mean that is linear in
any covariates, or else a mixture of normal groups. It is integrated out on an even grid of nodes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, gammaln, logit, softmax

from .._data.batch import Batch
from .._data.dataset import Dataset
from .._families.numerics.arrays import LOG_INFINITY, TINY
from .._families.numerics.items import Items
from .._limits import SUBSAMPLE_ROWS
from .._solver.coreset import thin
from .._solver.runs import Settings
from .._typing import Array
from .candidates import Candidate

# An even grid integrates a normal density almost exactly, down to an sd as small as its spacing.
_NODES = np.linspace(-6, 6, 49)
_LOG_SD_RANGE = np.log(_NODES[1] - _NODES[0]), 0.0
# A climb ends once a step gains less log-likelihood than this, in a full and in a rough search.
_LEAST_GAIN, _LEAST_ROUGH_GAIN = 1e-6, 1e-2
# Each Newton step then reads all the rows, so there are few. In a direction that is flatter than
# this, for one row, the sample says too little to take a whole step.
_MOST_NEWTON_STEPS, _LEAST_CURVATURE = 6, 1e-3
# Levels are put in another order only if two are the wrong way round by so many standard errors.
_LEAST_DISORDER = 3.0


class _Answers(NamedTuple):
    """The distinct rows, as the likelihood reads them."""

    indicators: Array  # (cells, rows); a missing answer has none
    covariates: Array  # (covariates, rows), or (0, 1) without any
    counts: Array


class Trait:
    """The answers, with each item's levels in their order along the trait."""

    def __init__(self, data: Dataset, n_levels: Array) -> None:
        self.items, self.size, counts = Items(n_levels.tolist()), data.size, data.row_weights
        indicators = 1.0 * self.items.indicators(np.nan_to_num(data.values(), nan=-1)[None])[0]
        self.scores = _rest_scores(self.items, indicators, counts)
        cells = _order_of_levels(self.items, indicators, counts, self.scores)
        moved = np.unique(self.items.owners[cells != np.arange(len(cells))])
        # The number of orders from which the data picked these. A reversed one is the same model.
        self.n_orders = float(np.exp(min((gammaln(n_levels[moved] + 1) - np.log(2)).sum(), 700)))
        z = data.block("covariates") if "covariates" in data.layout else np.zeros((0, 1))
        self.answers = _Answers(indicators[cells], z, counts)

    def fits(self, settings: Settings, most: int) -> Iterator[Candidate]:
        """Yield the fits with 1 to ``most`` normal groups on the trait."""
        indicators, z, counts = answers = sample = self.answers
        if len(counts) > 2 * SUBSAMPLE_ROWS:
            numbers = Batch.single(np.arange(len(counts))[None], counts)
            rows = thin(numbers, SUBSAMPLE_ROWS).columns[0, 0]
            sample = _Answers(indicators[:, rows], z[:, rows] if len(z) else z, np.ones(len(rows)))
        model = _GradedResponse(self.items, len(z))
        start = model.start(indicators, counts, self.scores)
        for order in range(1, most + 1):
            point, bounds = model.with_groups(start, order)
            point, loss = model.climb(point, bounds, sample, settings)
            if sample is not answers:
                point, loss = model.approach(point, bounds, sample, answers)
                if not settings.pilot:
                    point, loss = model.climb(point, bounds, answers, settings)
            start = point[: len(start)] if order == 1 else start
            # Each further group has a mean and a weight. The origin and the unit are arbitrary.
            yield Candidate(order, -loss * self.size, len(start) + 2 * (order - 1), self.size)


def _rest_scores(items: Items, indicators: Array, counts: Array) -> Array:
    """Return each (items, rows) score on the first axis of a correspondence analysis.

    An item's own answer is left out of its score.
    """
    totals = indicators @ counts + TINY
    shares = totals / items.totals(totals)
    seen = np.add.reduceat(indicators, items.starts)[items.owners]
    residuals = (indicators - shares[:, None] * seen) / np.sqrt(totals)[:, None]
    axis = np.linalg.eigh((residuals * counts) @ residuals.T)[1][:, -1]
    parts = np.add.reduceat(axis[:, None] * residuals, items.starts)
    return np.asarray(parts.sum(axis=0) - parts)


def _order_of_levels(items: Items, indicators: Array, counts: Array, scores: Array) -> Array:
    """Return the cells in their given order, except where the other answers clearly refute it.

    That happens to text such as "agree", "disagree" and "neutral", which is sorted by its spelling.
    """
    order = np.arange(items.n_cells)
    for cells, score in zip(np.split(order, items.starts[1:]), scores, strict=True):
        sizes = indicators[cells] @ counts + 1e-9
        means = indicators[cells] @ (counts * score) / sizes
        variance = np.average(score**2, weights=counts) - sizes @ means**2 / counts.sum()
        errors = np.sqrt(np.abs(variance) * (1 / sizes + 1 / sizes[:, None])) + TINY
        rises = np.triu((means - means[:, None]) / errors)
        if min(rises.max(), -rises.min()) > _LEAST_DISORDER:
            cells[:] = cells[np.argsort(means)]
    return order


class _GradedResponse:
    """The marginal likelihood of the answers.

    A ``point`` holds the items' slopes; each item's first cut and the logs of the gaps between its
    cuts; the covariates' slopes; and the log sd, the means and the log weights of the groups.
    """

    def __init__(self, items: Items, n_covariates: int) -> None:
        self.items = items
        # Every cell but an item's last has a cut above it.
        self.below_a_cut = np.flatnonzero(items.levels < items.n_levels[items.owners] - 1)
        self.owners, self.is_gap = (
            items.owners[self.below_a_cut],
            items.levels[self.below_a_cut] > 0,
        )
        self.accumulate = np.tril(1.0 * (self.owners == self.owners[:, None]))
        self.ends = np.cumsum([len(items.n_levels), len(self.owners), n_covariates, 1])

    def start(self, indicators: Array, counts: Array, scores: Array) -> Array:
        """Return slopes of ±1, the cuts of the observed shares, and no effect of covariates."""
        items, totals = self.items, indicators @ counts + 0.5
        shares = totals / items.totals(totals)
        cuts = logit(self.accumulate @ shares[self.below_a_cut])
        cuts[self.is_gap] = np.log(np.diff(cuts, prepend=0)[self.is_gap])
        ranks = items.levels - items.totals(shares * items.levels)
        trends = ranks * ((indicators * scores[items.owners]) @ counts)
        slopes = np.where(np.add.reduceat(trends, items.starts) < 0, -1.0, 1.0)
        return np.r_[slopes, cuts, np.zeros(self.ends[2] - self.ends[1])]

    @staticmethod
    def with_groups(start: Array, order: int) -> tuple[Array, Array]:
        """Return a point with so many groups, which together are about standard, and its bounds."""
        sd, means = 1 / order**0.75, np.arange(order) - (order - 1) / 2
        means *= np.sqrt((1 - sd**2) / (means.var() + TINY))
        point = np.r_[start, np.log(sd), means, np.zeros(order)]
        bounds = np.tile([-LOG_INFINITY, LOG_INFINITY], (len(point), 1))
        bounds[len(start)] = _LOG_SD_RANGE
        bounds[len(start) + 1 : -order] = _NODES[[0, -1]] / 2
        if order == 1:
            bounds[len(start) :] = 0
        return point, bounds

    def climb(
        self, point: Array, bounds: Array, answers: _Answers, settings: Settings
    ) -> tuple[Array, float]:
        """Return the nearest maximum, and its loss."""
        # The loss is a mean over the rows, and L-BFGS-B's tolerance is relative to its size.
        size = answers.counts.sum() * max(self.loss(point, answers)[0], 1)
        tolerance = (_LEAST_ROUGH_GAIN if settings.pilot else _LEAST_GAIN) / size
        options = {"ftol": tolerance, "gtol": 0, "maxiter": settings.max_iter, "maxcor": 30}
        found = minimize(self.loss, point, (answers,), jac=True, bounds=bounds, options=options)
        return found.x, float(found.fun)

    def approach(
        self, point: Array, bounds: Array, sample: _Answers, answers: _Answers
    ) -> tuple[Array, float]:
        """Go from a sample's maximum towards that of all rows, by Newton steps with its Hessian."""
        free = (bounds[:, 0] < point) & (point < bounds[:, 1])
        hessian = approx_fprime(point, lambda at: self.loss(at, sample)[1], 1e-5)[free][:, free]
        values, vectors = np.linalg.eigh(hessian + hessian.T)
        inverse = vectors / np.maximum(values / 2, _LEAST_CURVATURE) @ vectors.T
        loss, gradient = self.loss(point, answers)
        for _ in range(_MOST_NEWTON_STEPS):
            step = np.zeros(len(point))
            step[free] = -inverse @ gradient[free]
            if -gradient @ step * answers.counts.sum() < 1:
                break
            trial = (point + step).clip(*bounds.T)
            if (found := self.loss(trial, answers))[0] < loss:
                point, (loss, gradient) = trial, found
            else:
                inverse /= 2
        return point, loss

    def loss(self, point: Array, answers: _Answers) -> tuple[float, Array]:
        """Return minus the mean log-likelihood, and its gradient."""
        slopes, steps, effects, log_sd, of_groups = np.split(point, self.ends)
        steps = np.where(self.is_gap, np.exp(steps), steps)
        below = expit((self.accumulate @ steps)[:, None] - slopes[self.owners, None] * _NODES)
        upper = np.ones((self.items.n_cells, len(_NODES)))
        lower = np.zeros_like(upper)
        upper[self.below_a_cut] = lower[self.below_a_cut + 1] = below
        probabilities = np.maximum(upper - lower, 1e-100)

        # The prior is (groups, nodes, rows), with one row for all unless there are covariates.
        means, log_weights = np.split(of_groups, 2)
        centres = means[:, None, None] + effects @ answers.covariates
        standard = (_NODES[:, None] - centres) / np.exp(log_sd)
        within = softmax(-(standard**2) / 2, axis=1)
        weights = softmax(log_weights)
        prior = np.tensordot(weights, within, 1)

        joint = np.log(probabilities).T @ answers.indicators
        top = joint.max(axis=0)
        np.exp(np.subtract(joint, top, out=joint), out=joint)
        joint *= prior
        total, shares = joint.sum(axis=0) + TINY, answers.counts / answers.counts.sum()
        mass = np.multiply(joint, shares / total, out=joint)

        ratios = answers.indicators @ mass.T / probabilities
        on_below = (ratios[self.below_a_cut] - ratios[self.below_a_cut + 1]) * below * (1 - below)
        on_slopes = -np.bincount(self.owners, on_below @ _NODES, len(slopes))
        on_steps = on_below.sum(axis=1) @ self.accumulate * np.where(self.is_gap, steps, 1)
        if not len(effects):
            mass = mass.sum(axis=1, keepdims=True)
        by_group = weights[:, None, None] * within * (mass / (prior + TINY))
        surplus = (by_group - by_group.sum(axis=1, keepdims=True) * within) * standard
        on_centres = surplus.sum(axis=1) / np.exp(log_sd)
        gradient = (
            on_slopes,
            on_steps,
            answers.covariates @ on_centres.sum(axis=0),
            [(surplus * standard).sum()],
            on_centres.sum(axis=1),
            by_group.sum(axis=(1, 2)) - weights,
        )
        return float(-(top + np.log(total)) @ shares), -np.concatenate(gradient)
