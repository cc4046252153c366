"""A bent curve, which a regression's components imitate by several lines."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy.linalg import orth
from sklearn.preprocessing import SplineTransformer

from .._data.table import Table
from .._mixtures.base.reading import Reading
from .._outside_models.candidates import candidates_by_order
from .._solver.problem import Problem
from .._typing import Array
from .competitor import CompetingModel, OutsideModel

# The splines that are tried: a parabola, a cubic, and cubics with knots inside the range.
_SPLINES = [{"n_knots": 2, "degree": 2}, *({"n_knots": n, "degree": 3} for n in (2, 4, 7))]


def curved(given: Reading) -> Iterator[CompetingModel]:
    """Yield splines of the regressors that need them, if BIC prefers that to a single line."""
    mixture, table, weights = given.mixture, given.table, given.weights
    problem = given.problem
    if not (chosen := _choose_splines(problem, table, weights)):
        return
    values, columns = table["regressors"]
    added = np.vstack([_bends(values[term], spline, weights) for term, spline in chosen.items()])
    try:
        bent = given.with_regressors(added)
    except ValueError:
        return  # The splines take the regressors past their limit.
    settings = given.rough
    straight, curve = (next(candidates_by_order(each, settings, 1)) for each in (problem, bent))
    if not curve.bic < straight.bic:
        return
    steps = (
        f"(SplineTransformer({spline['n_knots']}, {spline['degree']}, include_bias=False), "
        f"[{given.owners[term]}])"
        for term, spline in chosen.items()
    )
    names = " and ".join(columns[term].name for term in chosen)
    # A parameter that lists columns would not find them after the transformer.
    movable = mixture.shared_features is None and getattr(mixture, "random_effects", None) in (
        None,
        "intercept",
    )
    advice = f"Put a spline of {names} among the regressors, as SplineTransformer makes one."
    yield CompetingModel(
        given.variant() if movable else None,
        f"a curved dependence on {names}",
        outside=OutsideModel(f"curve in {names}", partial(candidates_by_order, bent), advice),
        step=f"make_column_transformer({', '.join(steps)}, remainder='passthrough')",
    )


def _bends(x: Array, spline: dict[str, int], weights: Array) -> Array:
    """Return the (terms, rows) that a spline adds to a straight line."""
    transformer = SplineTransformer(**spline).fit(x[weights > 0, None])
    return np.asarray(transformer.transform(x[:, None])[:, 1:-1].T)


def _choose_splines(problem: Problem, table: Table, weights: Array) -> dict[int, dict[str, int]]:
    """Add splines while they lower the BIC of least squares, on the scale of the link."""
    values, root = table["regressors"].values, np.sqrt(weights)
    sizes = [table[role].values[0] for role in ("trials", "exposure") if role in table]
    rows = np.array([[table["response"].values[0], *sizes]], dtype=float)
    y = (problem.components.geometry(rows)[0, 0] if sizes else rows[0, 0]) * root
    n_values = [len(np.unique(x[weights > 0])) for x in values]
    options = {
        (term, index): _bends(values[term], spline, weights) * root
        for term, (index, spline) in product(range(len(values)), enumerate(_SPLINES))
        if n_values[term] > spline["n_knots"] + spline["degree"] - 1
    }
    design, size, chosen = np.vstack([root, values * root]), weights.sum(), {}
    while options:
        basis = orth((design / (np.linalg.norm(design, axis=1, keepdims=True) + 1e-300)).T)
        left = y - basis @ (basis.T @ y)
        gains = {}
        for key, bends in options.items():
            new = bends.T - basis @ (basis.T @ bends.T)
            explained = np.sum((orth(new).T @ left) ** 2) / (left @ left + 1e-300)
            gains[key] = -size * np.log(max(1 - explained, 1e-300)) - len(bends) * np.log(size)
        term, index = best = max(gains, key=gains.__getitem__)
        if gains[best] <= 0:
            break
        chosen[term], design = _SPLINES[index], np.vstack([design, options[best]])
        options = {key: bends for key, bends in options.items() if key[0] != term}
    return chosen
