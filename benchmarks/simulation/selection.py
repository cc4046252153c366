"""How often forward selection, AIC and BIC find the true order."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from sklearn_mixtest._data.batch import Batch
from sklearn_mixtest._solver.fit import fit_single, grow
from sklearn_mixtest._solver.runs import Objective, Settings

from ..fingerprint import written
from ..repeats import cached, in_batches
from .batches import FINGERPRINT_RUNS, FIRST_RUN, default_pvalues, fingerprint, run_all
from .cells import SelectionCell, estimator_for
from .models import Model


def tested_orders(cell: SelectionCell) -> Any:
    """Return each run's choice; the true order plus one stands for anything higher."""
    chosen = np.ones(cell.runs, dtype=int)
    for order in range(1, len(cell.model.means) + 1):
        test, going = cell.test(estimator_for(cell.model, order)), np.flatnonzero(chosen == order)
        results = run_all(test, cell.model, (FIRST_RUN + going).tolist())
        chosen[going] += default_pvalues(results) <= cell.alpha
    return chosen


def criterion_orders(model: Model, runs: list[int]) -> Any:
    """Return the choices of AIC and of BIC among orders up to the true one plus two."""
    warnings.simplefilter("ignore")
    problems = [estimator_for(model)._prepare(*model.draw(run)[:2], None, {}) for run in runs]
    objective = Objective(problems[0].family, Batch.stack([problem.batch for problem in problems]))
    fits = [fit_single(objective, Settings())]
    for order in range(2, len(model.means) + 3):
        fits.append(grow(objective, fits[-1], Settings(), order))
    deviance = -2 * np.array([fit.log_likelihood for fit in fits])
    sizes = np.array([[objective.family.count_parameters(fit.best.n_components)] for fit in fits])
    return np.array([1 + (deviance + cost * sizes).argmin(axis=0) for cost in (2, np.log(model.n))])


def selection_fingerprint(cell: SelectionCell) -> str:
    orders = range(1, len(cell.model.means) + 1)
    tests = (fingerprint(cell.test(estimator_for(cell.model, m)), cell.model) for m in orders)
    return " ".join([*tests, written(criterion_orders(cell.model, FINGERPRINT_RUNS).ravel())])


def run_selection(cell: SelectionCell) -> list[dict[str, Any]]:
    key = "criteria", cell.model, selection_fingerprint(cell)
    batches = [
        cached((*key, runs), partial(criterion_orders, cell.model, runs))
        for runs in in_batches(range(FIRST_RUN, FIRST_RUN + cell.runs))
    ]
    aic, bic = np.concatenate(batches, axis=1)
    truth = len(cell.model.means)
    return [
        {
            "test": rule,
            "runs": cell.runs,
            "printed": cell.printed if rule == "test" else None,
            "too_low": 100 * np.mean(chosen < truth),
            "right": 100 * np.mean(chosen == truth),
            "too_high": 100 * np.mean(chosen > truth),
        }
        for rule, chosen in (("test", tested_orders(cell)), ("AIC", aic), ("BIC", bic))
    ]
