"""Models by orders, with their information criteria and no bootstrap."""

from typing import Any

import numpy as np

from .._checks.weights import criteria_warnings
from .._input.missed_visits import missed_visits
from .._input.validation import check_integer, check_weights, draw_seed
from .._limits import MOST_COMPONENTS
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.view import MixtureView
from .._mixtures.from_sklearn import as_mixture
from .._mixtures.normal import NormalMixture
from .._pickling import Stored
from .._shape_check.competitor import OutsideModel
from .._text import Report, TextTable, count_of
from .._typing import Array, Seed, Warnings
from .._warnings import warn
from ..exceptions import ShapeWarning
from .comparison_fits import Entry, competing_models, fit_orders, fit_outside
from .criteria import CRITERIA, UNLIKE_SHRINKAGE, criteria_columns


class ModelComparison(Stored):
    """The result of `compare_models`.

    Attributes
    ----------
    results_ : dict of ndarray
        One entry for each model and order, under "model", "order", "log_likelihood",
        "n_parameters", "aic", "bic", "sabic", "icl", "entropy", "smallest_weight", "shrinkage" and
        "note". A model that could not be fitted has NaN, and its note says why. A competing model
        that is no estimator, such as a continuous trait, has no ICL, entropy or weights.
    best_estimator_ : mixture estimator
        The converged fit with the lowest BIC. If a model that is no estimator has a lower one, a
        ``ShapeWarning`` says so.

    See Also
    --------
    compare_models : The function that makes it.
    OrderSelectionDisplay : Its plot.

    Examples
    --------
    >>> from sklearn_mixtest import PoissonMixture, compare_models
    >>> compare_models([0, 1, 2, 9, 10, 12], estimators=[PoissonMixture()]).results_["order"]
    array([1, 2, 3, 4, 5])
    """

    results_: dict[str, Array]
    best_estimator_: Any
    _best: int

    def summary(self) -> str:
        """Return the table, with the lowest BIC marked and the notes below it.

        Returns
        -------
        str
            The text, which a notebook shows with a formatted table.
        """
        results, view = self.results_, MixtureView(self.best_estimator_)
        notes = list(dict.fromkeys(note for note in results["note"] if note))
        models = list(dict.fromkeys(results["model"]))
        lowest = ["*" * (row == self._best) for row in range(len(results["note"]))]
        numbers = (f"{1 + models.index(name)}" for name in results["model"])
        columns = {"model": [a + b for a, b in zip(numbers, lowest, strict=True)]}
        columns |= criteria_columns(results)
        columns = {name.replace("smallest", "least"): cells for name, cells in columns.items()}
        if notes:
            columns["note"] = [str(1 + notes.index(n)) if n else "" for n in results["note"]]
        model, order = (results[name][self._best] for name in ("model", "order"))
        remarks = [f"Note {number}: {note}" for number, note in enumerate(notes, start=1)]
        if np.nanmax(results["shrinkage"]) > np.nanmin(results["shrinkage"]):
            remarks.append(UNLIKE_SHRINKAGE)
        return Report.of(
            f"Lowest BIC (*): {model} with {count_of(order, 'component')}, on {view.size}.",
            "That is no test. OrderSelector(model) gives the count with p-values.",
            "",
            TextTable(list(columns), list(zip(*columns.values(), strict=True))),
            "",
            *(f"Model {number}: {name}" for number, name in enumerate(models, start=1)),
            *remarks,
        )


def compare_models(
    X: Any,
    y: Any = None,
    *,
    estimators: Any = None,
    max_components: int = 5,
    sample_weight: Any = None,
    random_state: Seed = None,
    **row_data: Any,
) -> ModelComparison:
    """Fit each model at each order, and tabulate the information criteria. There is no bootstrap.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The data, or the regressors.
    y : array-like of shape (n_samples,), default=None
        The response of a regression.
    estimators : mixture estimator or list of them, default=None
        A list is taken as it is. One mixture brings its competing models, under which fewer
        groups might explain the same data. None is ``NormalMixture()``.
    max_components : int, default=5
        Every model is fitted with 1 to so many components, at most 1,000.
    sample_weight : array-like of shape (n_samples,), default=None
        How often each row was observed.
    random_state : int, RandomState or Generator, default=None
        Seeds any random starts. If None, each estimator's own is used.
    **row_data : array-like of shape (n_samples,)
        ``trials``, ``exposure``, ``event``, ``groups`` and ``covariates``, as the models take them.

    Returns
    -------
    ModelComparison
        It has ``results_``, ``best_estimator_`` and ``summary()``, and `OrderSelectionDisplay`
        draws it. Only the warnings about the best fit are raised.

    See Also
    --------
    OrderSelector : The order of one model, with p-values.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import PoissonMixture, compare_models
    >>> rng = np.random.default_rng(0)
    >>> counts = rng.poisson(6, 500) * (rng.random(500) < 0.7)
    >>> compare_models(counts, estimators=PoissonMixture(), max_components=2).best_estimator_
    PoissonMixture(zero_inflated=True)
    """
    check_integer(max_components, "max_components", 1, MOST_COMPONENTS)
    estimators = NormalMixture() if estimators is None else as_mixture(estimators)
    several = isinstance(estimators, list | tuple)
    models = list(map(as_mixture, estimators)) if several else [estimators]
    if not models or not all(isinstance(model, BaseMixture) for model in models):
        raise TypeError(
            "estimators must be a mixture from sklearn_mixtest, such as NormalMixture(), or a list "
            f"of them; got {estimators!r}."
        )
    fit_params = {**row_data, "sample_weight": sample_weight}
    outside: list[OutsideModel] = []
    if isinstance(estimators, BaseMixture):
        competitors, outside = competing_models(estimators, X, y, fit_params)
        models += competitors
    seed = None if random_state is None else draw_seed(random_state)
    entries = [
        entry
        for model in models
        for entry in fit_orders(model, X, y, fit_params, max_components, seed)
    ]
    for model in outside:
        entries += fit_outside(model, estimators, max_components, seed)
    rows = [_row(entry) for entry in entries]
    scores = [
        row["bic"] if entry.mixture and entry.mixture.converged_ else np.inf
        for row, entry in zip(rows, entries, strict=True)
    ]
    if not np.isfinite(scores).any():
        raise ValueError(f"No model could be fitted. The first: {entries[0].note}")
    comparison = ModelComparison()
    comparison.results_ = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    comparison.best_estimator_, warnings = entries[np.argmin(scores)].finish()
    pairs = zip(entries, scores, strict=True)
    comparison._best = int(np.argmin([e.outside.bic if e.outside else bic for e, bic in pairs]))
    warnings += _outside_warnings(entries[comparison._best], outside, min(scores))
    weights = check_weights(sample_weight, np.shape(X)[0], missed_visits(y, row_data))
    warnings += criteria_warnings(weights)
    for warning in warnings:
        warn(warning)
    return comparison


def _outside_warnings(lowest: Entry, outside: list[OutsideModel], bic: float) -> Warnings:
    """Warn if a model that is no estimator beats the best estimator's ``bic``."""
    if lowest.outside is not None:
        advice = next(model.advice for model in outside if model.name == lowest.model)
        yield ShapeWarning(
            f"The lowest BIC is that of the {lowest.model} model with "
            f"{count_of(lowest.order, 'group')} ({lowest.outside.bic:.1f}), and not that of "
            f"best_estimator_ ({bic:.1f}). {advice}"
        )


def _row(entry: Entry) -> dict[str, Any]:
    criteria = dict.fromkeys([*CRITERIA][1:], np.nan) | {"n_parameters": np.nan}
    if (mixture := entry.mixture) is not None:
        criteria |= MixtureView(mixture).training_criteria()
        criteria |= {
            "shrinkage": getattr(mixture, "shrinkage_", 0.0),
            "n_parameters": mixture.n_parameters_,
        }
    elif (fit := entry.outside) is not None:
        criteria |= {
            name: getattr(fit, name) for name in ("log_likelihood", "n_parameters", "aic", "bic")
        }
        criteria["sabic"] = fit.bic + fit.n_parameters * np.log((fit.size + 2) / 24 / fit.size)
    return {"model": entry.model, "order": entry.order, **criteria, "note": entry.note}
