"""Are the further components groups, or only the shape of fewer groups?"""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._data.table import n_rows_of
from .._estimators.columns import Source
from .._estimators.negative_binomial import NegativeBinomialMixture
from .._estimators.rivals import HasRivals, Rival
from .._estimators.validation import check_weights
from .._procedures.random_intercept import random_intercept_candidate
from .._procedures.rivals import AS_WELL, Candidate, counts_behind, ladder, until_bic_rises
from .._solver.problem import Problem
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning

_OTHER_SOFTWARE = (
    "The people or centres of a group then differ by degree, and not in kind. For one group, fit "
    "that generalised linear mixed model with statsmodels, or with lme4 in R."
)


def model_name(mixture: Any) -> str:
    """Return the call that builds it, without the arguments that only say how it is fitted."""
    plain = clone(mixture).set_params(n_components=1, n_jobs=None, random_state=None, verbose=None)
    return " ".join(repr(plain).split())


def rivals_of(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any]
) -> tuple[Problem, list[Rival]]:
    """Return the problem of an unfitted mixture, and its rivals on these data."""
    row_data = dict(fit_params)
    table = mixture._read(X, y, {**row_data, "sample_weight": None}, reset=True)
    weights = check_weights(row_data.get("sample_weight"), n_rows_of(table))
    problem = mixture._problem(table, weights)
    counts = np.ones(n_rows_of(table)) if weights is None else weights
    return problem, list(mixture._rivals(table, counts)) if isinstance(mixture, HasRivals) else []


def rival_problem(rival: Rival, X: Any, y: Any, fit_params: dict[str, Any]) -> Problem:
    """Return the rival's problem, whose likelihood is that of the user's own values."""
    if rival.units is not None:
        X = rival.units.standardize(Source.of(X, "X").block(gaps=True).values).T
    row_data = {**fit_params, "sample_weight": None}
    problem: Problem = rival.estimator._prepare(X, y, fit_params.get("sample_weight"), row_data)
    if rival.units is not None:
        n_seen = ~np.isnan(problem.data.values()) @ problem.data.row_weights
        problem.data.log_constant += float(rival.units.log_slope @ n_seen)
    return problem


def shape_doubts(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any], chosen: bool
) -> list[MixtureWarning]:
    """Check a fit that was ``chosen``, or else one that was rejected."""
    if not isinstance(mixture, HasRivals):
        return []
    fitted: Any = mixture
    order, settings = fitted.n_components, replace(fitted._settings(), n_init=None, verbose=False)
    fewer = order - chosen
    problem, rivals = rivals_of(fitted._unfitted(fewer), X, y, fit_params)
    if not rivals or problem.data.point_masses:
        return []
    names = [name for name, given in fit_params.items() if given is not None]
    if kind := counts_behind(problem):
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            "so the further components may be no groups. Test the counts themselves: "
            + _line_to_run(NegativeBinomialMixture(), ["counts"], names)
        )
        return [ShapeWarning(message)]
    plain = until_bic_rises(problem, settings, order + 1, order + 4) if not chosen else None
    own = Candidate(order, fitted.log_likelihood_, fitted.n_parameters_, problem.size)
    more = plain[-1] if plain else own
    best: tuple[Candidate, Rival, Problem] | None = None
    for rival in rivals:
        flexible = problem if rival.estimator is None else rival_problem(rival, X, y, fit_params)
        if rival.estimator is None:
            found = random_intercept_candidate(problem, settings, fewer)
        else:
            found = until_bic_rises(flexible, settings, 1, fewer)[-1]
        outdone = best is not None and found.bic > best[0].bic - AS_WELL
        if outdone or not found.fits_as_well_as(more, problem.family.n_columns, rival.charge):
            continue
        # A rival that is no better than this model at its own order is the model that was rejected.
        plain = plain or until_bic_rises(problem, settings, fewer, fewer)
        if found.improves_on(plain[found.order - 1]):
            best = found, rival, flexible
    if best is None:
        return []
    (found, rival, flexible), advice = best, _OTHER_SOFTWARE
    if rival.estimator is not None:
        # Scouts found it; the figure that is promised comes from the whole search.
        *_, (_, found) = ladder(flexible, settings, found.order)
        data = [
            "X" if rival.units is None else _as_a_table(X),
            *["y"] * ("regressors" in problem.data.layout),
        ]
        advice = f"Run next: {_line_to_run(rival.estimator, data, names, rival.units is not None)}"
    message = (
        f"The further components may be a shape, and not groups: {count_of(found.order, 'group')} "
        f"with {rival.shape} fit{'s' * (found.order == 1)} as well as {more.order} components of "
        f"this model (BIC {found.bic:.1f} against {more.bic:.1f}; lower is better). {advice}"
    )
    return [ShapeWarning(message)]


def _line_to_run(estimator: Any, data: list[str], names: list[str], scaled: bool = False) -> str:
    """Return a selection on the same arguments, each under its keyword's name."""
    call = f"OrderSelector(OrderTest({model_name(estimator)}))"
    keywords = [f"{'orderselector__' * scaled}{name}={name}" for name in names]
    if scaled:
        call = f"make_pipeline(StandardScaler(), {call})"
        keywords += ["standardscaler__sample_weight=sample_weight"] * ("sample_weight" in names)
    return f"{call}.fit({', '.join(data + keywords)})"


def _as_a_table(X: Any) -> str:
    """Return how to write X for a scaler, which takes no single dimension."""
    if np.ndim(X) == 2:
        return "X"
    if hasattr(X, "to_frame"):
        return "X.to_frame()"
    return "X.reshape(-1, 1)" if hasattr(X, "reshape") else "[[x] for x in X]"
