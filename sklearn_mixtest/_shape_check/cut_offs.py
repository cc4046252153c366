"""A cut-off, whose abrupt edge a normal mixture imitates by narrow components."""

from collections.abc import Iterator

import numpy as np

from .._data.batch import collapse
from .._data.grids import merge_near_ties
from .._mixtures.base.reading import Reading
from .._outside_models.candidates import Candidate, candidates_by_order
from .._solver.runs import Settings
from .._typing import Array
from .competitor import CompetingModel, OutsideModel

# An end is abrupt if that is so many times as likely as a normal tail.
_LIKELIHOOD_RATIO = 20.0
# Of n values, this multiple of √n make up an end. A fixed share would reach into further groups.
_END_ROWS = 3.0


def cut_off(given: Reading) -> Iterator[CompetingModel]:
    """Yield a model that is truncated at each end where the values of one column stop abruptly."""
    (values,), counts = collapse(given.table["response"].values, given.weights)
    values, counts = merge_near_ties(values, counts)
    lower, upper = abrupt_start(values, counts), abrupt_start(-values[::-1], counts[::-1])
    bounds = lower, None if upper is None else 0 - upper
    if not (cuts := [str(bound) for bound in bounds if bound is not None]):
        return
    model = given.variant(truncation=bounds, shrinkage="auto", reg_covar=None)
    problem = given.problem_of(model)

    def fits(settings: Settings, most: int) -> Iterator[Candidate]:
        # The bounds were estimated from the data, so each counts as a parameter.
        for fit in candidates_by_order(problem, settings, most):
            yield fit._replace(n_parameters=fit.n_parameters + len(cuts))

    advice = (
        f"The bounds in truncation={bounds} are estimates, so pass the true ones if you know them. "
        "If values past a bound were recorded at it, use censoring instead."
    )
    outside = OutsideModel("truncated normal", fits, advice)
    yield CompetingModel(model, f"values cut off at {' and '.join(cuts)}", outside=outside)


def abrupt_start(values: Array, counts: Array) -> float | None:
    """Return the bound at which sorted distinct values start, or None if they thin out.

    This is a likelihood ratio test of the lowest values: uniform down to a bound, against half of a
    normal distribution. Any smaller part of a normal group's tail thins out faster than that half.
    """
    # One or two steps of rounded values would show no shape.
    n_values = max(counts.cumsum().searchsorted(_END_ROWS * np.sqrt(counts.sum())) + 1, 3)
    if n_values >= len(values):
        return None
    # Edges lie halfway between values, which for rounded values is the edge of a recording step.
    inner = (values[n_values - 1] + values[n_values]) / 2
    bound = values[0] - (values[1] - values[0]) / 2
    width, weights = inner - bound, counts[:n_values]
    mean_square = np.average(((inner - values[:n_values]) / width) ** 2, weights=weights)
    if weights.sum() / 2 * np.log(np.pi * np.e / 2 * mean_square) < np.log(_LIKELIHOOD_RATIO):
        return None
    # The bound is rounded to about the precision that so many values give, and never past a value.
    digits = int(np.ceil(-np.log10(width / weights.sum())))
    while (rounded := round(float(bound), digits)) > values[0]:
        digits += 1
    return rounded + 0.0  # Adding zero keeps a message from showing -0.0.
