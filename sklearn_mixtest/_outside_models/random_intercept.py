"""One population of count or logistic regressions whose intercept varies normally between groups.

It serves only as a competing model, so only its maximum likelihood is needed. The intercepts are
integrated out by adaptive Gauss-Hermite quadrature: each group's nodes are centred on the mode of
its posterior, and scaled by the curvature there. The same nodes then show whether the intercepts
fall into several normal groups.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, roots_hermitenorm

from .._families.components.generalized_linear import GeneralizedLinear
from .._families.options.grouped import Grouped
from .._solver.fit import fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .candidates import Candidate

# These numbers trade time against accuracy. The log-likelihood is only compared by BIC, with a
# margin of 2, so it need not be exact.
_NODES, _NODE_WEIGHTS = roots_hermitenorm(11)
_NODE_WEIGHTS = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
_MOST_ROUNDS, _LEAST_GAIN_PER_ROUND, _NEWTON_STEPS_PER_ROUND = 6, 0.01, 8
_DIFFERENCE_STEP = 1e-6  # of the forward differences that give the gradient
# On the link scale, a standard deviation of exp(-5) is as good as none, and exp(3) is enormous.
_LOG_SD_RANGE = -5.0, 3.0


def random_intercept_fits(problem: Problem, settings: Settings, most: int) -> Iterator[Candidate]:
    """Yield the fits with 1 to ``most`` normal groups of intercepts."""
    model = _RandomIntercept(problem)
    start = fit_mixture(Grouped(model.family, model.groups), model.batch, 1, settings).base[0]
    point, centre, scale, loss = model.maximize(np.append(start, -0.5))
    constant = model.groups.total(model.family.log_base(model.batch.columns)).sum()
    yield Candidate(1, float(constant - loss), len(point), problem.size)
    # Each group's likelihood at each node, times that node's weight in the quadrature.
    log_mass = model.groups.total(model.evaluate(point[None], _NODES, centre, scale)[0])[0]
    log_mass = log_mass + np.log(scale) + (_NODES**2 / 2 + np.log(_NODE_WEIGHTS))[:, None]
    for order in range(2, most + 1):
        reached = float(constant + _several_groups(log_mass, centre, scale, order))
        yield Candidate(order, reached, len(point) + 2 * (order - 1), problem.size)


class _RandomIntercept:
    """The marginal likelihood of one regression with a normal random intercept.

    A ``point`` holds the coefficients, and then the log standard deviation of the intercepts. A
    group's intercept at a node z is ``centre + scale * z``, with a centre and a scale of its own.
    """

    def __init__(self, problem: Problem) -> None:
        family, data = problem.components.via(GeneralizedLinear), problem.data
        assert data.groups is not None
        self.family, self.groups = family, data.groups
        columns = data.batch.columns[:, : data.layout["regressors"].stop]
        self.batch = replace(data.batch, columns=columns)
        # The centres and scales enter as two more regressors, with the coefficients 1 and z.
        self.widened = type(family)(np.zeros(family.n_coefficients + 1, dtype=bool))

    def evaluate(
        self, points: Array, nodes: Array, centre: Array, scale: Array
    ) -> tuple[Array, Any]:
        """Return the (points, nodes, rows) log-densities, and the family's residual."""
        width = self.family.n_coefficients
        params = np.insert(points[:, None, :-1], [width] * 2, 1.0, axis=2).repeat(len(nodes), 1)
        params[..., width + 1] = nodes
        added = self.groups.spread(np.array([[centre, scale]]))
        return self.widened.evaluate(params, np.hstack([self.batch.columns, added]))

    def loss(self, point: Array, centre: Array, scale: Array) -> tuple[float, Array]:
        """Return minus the log-likelihood, less its constant, and the gradient of that.

        ``point`` holds the coefficients and the intercept's log standard deviation. ``centre`` and
        ``scale`` place each group's quadrature nodes. The gradient is a forward difference.
        """
        points = point + _DIFFERENCE_STEP * np.eye(len(point) + 1, len(point), -1)
        effects, log_sd = centre + scale * _NODES[:, None], points[:, -1:, None]
        joint = self.groups.total(self.evaluate(points, _NODES, centre, scale)[0])
        exponent = (_NODES[:, None] ** 2 - (effects / np.exp(log_sd)) ** 2) / 2
        joint += exponent - log_sd + np.log(scale)
        values = -logsumexp(joint, axis=1, b=_NODE_WEIGHTS[:, None]).sum(axis=1)
        return values[0], (values[1:] - values[0]) / _DIFFERENCE_STEP

    def place_nodes(self, point: Array, centre: Array) -> tuple[Array, Array]:
        """Return the mode of each group's posterior, by Newton's method, and its scale there."""
        precision = np.exp(-2 * point[-1])
        for _ in range(_NEWTON_STEPS_PER_ROUND):
            residual = self.evaluate(point[None], np.zeros(1), centre, centre)[1]
            by_row = self.widened.intercept_derivatives(residual, self.batch.columns)
            slope, information = (self.groups.total(values)[0, 0] for values in by_row)
            information += precision
            centre = centre + np.clip((slope - centre * precision) / information, -1, 1)
        return centre, information**-0.5

    def maximize(self, point: Array) -> tuple[Array, Array, Array, float]:
        """Place the nodes and climb, in turn. Return the point, centres, scales and least loss."""
        centre, value = np.zeros(len(self.groups.starts)), np.inf
        bounds = [*zip(*self.family.bounds(np.zeros(())), strict=True), _LOG_SD_RANGE]
        lower, upper = np.transpose(bounds)
        for _ in range(_MOST_ROUNDS):
            centre, scale = self.place_nodes(point, centre)
            before, value = value, self.loss(point, centre, scale)[0]
            if before - value < _LEAST_GAIN_PER_ROUND:
                break
            # The nodes are accurate only near this point, so each round takes a bounded step.
            near = np.c_[np.maximum(lower, point - 1), np.minimum(upper, point + 1)]
            nodes = centre, scale
            point = minimize(self.loss, point, nodes, "L-BFGS-B", True, bounds=near, tol=1e-7).x
        return point, centre, scale, min(value, before)


def _several_groups(log_mass: Array, centre: Array, scale: Array, order: int) -> float:
    """Return the log-likelihood with a normal mixture of intercepts, and the slopes held fixed."""
    effects = centre + scale * _NODES[:, None]

    def loss(point: Array) -> float:
        (means, logits), log_sd = np.split(point[:-1, None, None], 2), point[-1]
        priors = log_softmax(logits, axis=0) - ((effects - means) / np.exp(log_sd)) ** 2 / 2
        return float(-logsumexp(priors - log_sd + log_mass, axis=(0, 1)).sum())

    # The nodes are too far apart to integrate over a narrower normal distribution than this.
    least = np.log(0.6 * np.median(scale))
    means = np.quantile(centre, (np.arange(order) + 0.5) / order)
    start = np.r_[means, np.zeros(order), max(np.log(centre.std() / order + 1e-9), least)]
    bounds = [(None, None)] * 2 * order + [(least, None)]
    return float(-minimize(loss, start, bounds=bounds, tol=1e-6).fun)
