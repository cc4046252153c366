"""One population of count or logistic regressions whose intercept varies normally between groups.

It is only a rival for the shape check, so only its likelihood is sought: by adaptive Gauss-Hermite
quadrature, whose nodes follow each group's posterior. The same nodes then show whether the
intercepts fall into several normal groups.
"""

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
from .fits_by_order import Candidate

_NODES, _NODE_WEIGHTS = roots_hermitenorm(11)
_ROUNDS, _NEWTON_STEPS, _STEP = 6, 8, 1e-6
_LOG_SD_RANGE = -5.0, 3.0


def random_intercept_candidate(problem: Problem, settings: Settings, most: int = 1) -> Candidate:
    family, data, groups = problem.components, problem.data, problem.data.groups
    assert isinstance(family, GeneralizedLinear) and groups is not None
    columns, width = data.batch.columns[:, : data.layout["regressors"].stop], family.n_coefficients
    # Two more regressors carry the centre and the scale of each group's nodes.
    wide = type(family)(np.zeros(width + 1, dtype=bool))

    def evaluate(points: Array, nodes: Array, centre: Array, scale: Array) -> tuple[Array, Any]:
        params = np.repeat(
            np.insert(points[:, None, :-1], [width] * 2, 1.0, axis=2), len(nodes), axis=1
        )
        params[..., width + 1] = nodes
        return wide.evaluate(
            params, np.hstack([columns, groups.spread(np.array([[centre, scale]]))])
        )

    def loss(point: Array, centre: Array, scale: Array) -> tuple[float, Array]:
        points = point + _STEP * np.eye(len(point) + 1, len(point), -1)
        effects, log_sd = centre + scale * _NODES[:, None], points[:, -1:, None]
        joint = groups.total(evaluate(points, _NODES, centre, scale)[0])
        joint += (
            (_NODES[:, None] ** 2 - (effects / np.exp(log_sd)) ** 2) / 2 - log_sd + np.log(scale)
        )
        values = -logsumexp(joint, axis=1, b=(_NODE_WEIGHTS / _NODE_WEIGHTS.sum())[:, None]).sum(
            axis=1
        )
        return values[0], (values[1:] - values[0]) / _STEP

    start = fit_mixture(Grouped(family, groups), replace(data.batch, columns=columns), 1, settings)
    point, centre, value = np.append(start.base[0], -0.5), np.zeros(len(groups.starts)), np.inf
    bounds = [*zip(*family.bounds(np.zeros(())), strict=True), _LOG_SD_RANGE]
    for _ in range(_ROUNDS):
        for _ in range(_NEWTON_STEPS):
            residual = evaluate(point[None], np.zeros(1), centre, centre)[1]
            slope, information = (
                groups.total(v)[0, 0] for v in wide.intercept_derivatives(residual, columns)
            )
            information += np.exp(-2 * point[-1])
            centre = centre + np.clip(
                (slope - centre * np.exp(-2 * point[-1])) / information, -1, 1
            )
        # Nodes that stay in place are true only nearby, so each round takes a bounded step.
        near = [
            (max(low, at - 1), min(high, at + 1))
            for (low, high), at in zip(bounds, point, strict=True)
        ]
        before, value = value, loss(point, centre, information**-0.5)[0]
        if before - value < 0.01:
            break
        point = minimize(
            loss, point, (centre, information**-0.5), "L-BFGS-B", True, bounds=near, tol=1e-7
        ).x
    constant = groups.total(family.log_base(columns)).sum()
    best, scale = (
        Candidate(1, float(constant - min(value, before)), len(point), data.size),
        information**-0.5,
    )
    log_mass = groups.total(evaluate(point[None], _NODES, centre, scale)[0])[0] + np.log(scale)
    log_mass += (_NODES**2 / 2 + np.log(_NODE_WEIGHTS / _NODE_WEIGHTS.sum()))[:, None]
    for order in range(2, most + 1):
        reached = float(constant + _several_groups(log_mass, centre, scale, order))
        found = Candidate(order, reached, best.n_parameters + 2, data.size)
        if not found.bic < best.bic:
            break
        best = found
    return best


def _several_groups(log_mass: Array, centre: Array, scale: Array, order: int) -> float:
    """Return the likelihood with a normal mixture of intercepts, and the slopes as they were."""
    effects = centre + scale * _NODES[:, None]

    def loss(point: Array) -> float:
        (means, logits), log_sd = np.split(point[:-1, None, None], 2), point[-1]
        priors = log_softmax(logits, axis=0) - ((effects - means) / np.exp(log_sd)) ** 2 / 2
        return float(-logsumexp(priors - log_sd + log_mass, axis=(0, 1)).sum())

    # The nodes cannot resolve a narrower group.
    least, means = (
        np.log(0.6 * np.median(scale)),
        np.quantile(centre, (np.arange(order) + 0.5) / order),
    )
    start = np.r_[means, np.zeros(order), max(np.log(centre.std() / order + 1e-9), least)]
    return float(
        -minimize(loss, start, bounds=[(None, None)] * 2 * order + [(least, None)], tol=1e-6).fun
    )
