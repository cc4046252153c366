"""Starts that replace the smallest component of a fit, which may be a spurious one."""

from dataclasses import replace

import numpy as np

from ..._families.base import Family
from ..._families.interfaces.starts import Splits, Univariate
from ..._families.interfaces.variances import Variances
from ..._typing import Array
from ..coreset import Coreset
from ..responsibilities import memberships
from ..runs import Runs
from .partitions import interval_labels
from .placement import pick, scan, split_starts
from .sets import StartSets

# A regression with small errors is found only from rows that all lie on it, so this many rounds of
# probes are drawn. The best few become starts.
_PROBE_ROUNDS, _PROBES_KEPT = 12, 2
# The weight of a new narrow regression, and how far its log variance is below an ordinary probe's.
_NARROW_WEIGHT, _LOG_VARIANCE_DROP = 0.1, 3.0
# A tight cluster is sought around at most this many rows, to bound the time and the memory.
_MOST_CENTRES = 500


def regular_starts(fit: Runs, coreset: Coreset, family: Family) -> Runs:
    """Return starts whose components are of about equal size."""
    starts, points = _start_sets(fit, coreset, family), family.geometry(coreset.batch.columns)
    if points.shape[1] == 1:
        labels = interval_labels(points[:, 0], coreset.batch.weights, fit.n_components)
        return starts.from_labels(labels[:, :2])
    others = _without_smallest(fit)
    if family.has(Splits):
        return starts.runs(split_starts(family, others.theta, 0.5), fit.dataset)
    return starts.cut(others)


def narrow_starts(fit: Runs, coreset: Coreset, family: Family) -> Runs | None:
    """Return starts with a narrow component, if the ordinary search can miss a real one.

    A search in several columns screens its starts under shrinkage, which hides tight clusters. One
    for regressions tries too few probes to be sure of a narrow one. One column is scanned in full.
    """
    starts = _start_sets(fit.with_constraints(shrinkage=np.zeros((1, 1))), coreset, family)
    others, batch = _without_smallest(fit), coreset.batch
    if family.via(Variances).shrinkage.search:
        # The new component starts on the tightest set of nearest neighbours.
        points = family.geometry(batch.columns)[0].T
        centres = points[:: -(-len(points) // _MOST_CENTRES)]
        squares = (
            (centres**2).sum(axis=1)[:, None] - 2 * centres @ points.T + (points**2).sum(axis=1)
        )
        count = min(2 * points.shape[1] + 4, len(points))
        tightest = squares[np.partition(squares, count - 1)[:, count - 1].argmin()]
        labels = memberships(family, others.theta[0], batch.columns[0])[0].argmax(axis=1)
        labels[np.argsort(tightest)[:count]] = fit.n_components - 1
        return starts.from_labels(labels[None, None])
    if family.has(Splits) and not family.has(Univariate) and family.layers == [family]:
        return starts.runs(_with_a_narrow_regression(others, coreset, family), fit.dataset)
    return None


def _with_a_narrow_regression(others: Runs, coreset: Coreset, family: Family) -> Array:
    """Return the parameters with each of the best few narrow regressions added."""
    batch, rng = coreset.batch, np.random.default_rng(0)
    largest = others.params[:, [others.log_weights[0].argmax()]]
    rounds = [family.via(Splits).probes(largest, batch, rng) for _ in range(_PROBE_ROUNDS)]
    probes = np.concatenate([each for each in rounds if each is not None], axis=2)
    probes[..., -1] -= _LOG_VARIANCE_DROP
    weight, no_penalty = np.full((1, 1, 1), _NARROW_WEIGHT), np.zeros(probes.shape[:3])
    chosen = scan(family, batch, others, probes, weight, no_penalty, _PROBES_KEPT, False)
    added = np.insert(pick(probes, chosen[:, :, 0])[0, 0], 0, np.log(_NARROW_WEIGHT), axis=1)
    rest = np.repeat(others.theta, len(added), axis=0)
    rest[..., 0] += np.log1p(-_NARROW_WEIGHT)
    return np.concatenate([rest, added[:, None]], axis=1)


def _start_sets(fit: Runs, coreset: Coreset, family: Family) -> StartSets:
    """Return the `StartSets` whose M-steps begin at the average of the fit's components."""
    centre = np.exp(fit.log_weights) @ fit.params[0]
    return StartSets(family, coreset, centre, fit.constraints)


def _without_smallest(fit: Runs) -> Runs:
    theta = np.delete(fit.theta, fit.log_weights[0].argmin(), axis=1)
    theta[..., 0] -= np.logaddexp.reduce(theta[0, :, 0])
    return replace(fit, theta=theta)
