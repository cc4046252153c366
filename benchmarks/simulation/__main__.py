"""Run the simulations, resuming from the cache: python -m benchmarks.simulation

A study that is run whole rewrites its file in results/, and the tables and plot in docs/.
"""

import argparse
import csv
import re
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from sklearn_mixtest import (
    NegativeBinomialMixture,
    NegativeBinomialMixtureRegression,
    StudentMixture,
)

from ..cache import fingerprint
from .batches import FIRST_RUN, default_pvalues, in_batches, run_batch
from .cells import Cell
from .report import COLUMNS, CONFIRMING_RUNS, MOST_REJECTED, RESULTS, write_docs
from .selection import run_selection
from .studies import STUDIES


def name_of(test: Any) -> str:
    """Return the test's class, with the options that set it apart."""
    options = []
    if getattr(test, "alternative", None) == "hardy-weinberg":
        options.append("Hardy-Weinberg")
    if getattr(test, "C", 1) == 0:
        options.append("C=0")
    if (kind := getattr(test.estimator, "covariance_type", "full")) != "full":
        options.append("common variance" if kind == "tied" else kind)
    if isinstance(
        test.estimator, StudentMixture | NegativeBinomialMixture | NegativeBinomialMixtureRegression
    ):
        options.append(type(test.estimator).__name__)
    if transform := getattr(test.estimator, "power_transform", None):
        options.append(transform)
    if getattr(test.estimator, "variance", None):
        options.append("known variance")
    if type(test).__name__ == "EqualVarianceTest":
        return "equal_variance_test"
    return type(test).__name__ + (f" ({', '.join(options)})" if options else "")


def run_cell(cell: Cell) -> list[dict[str, Any]]:
    """Return the cell's row. A level that is too high is measured again, on further runs."""
    end = FIRST_RUN + cell.runs
    row = measure(cell, range(FIRST_RUN, end))
    if cell.kind == "level" and cell.runs >= Cell.runs and row["default_5"] > MOST_REJECTED[5]:
        row = measure(cell, range(end, end + CONFIRMING_RUNS)) | {"first_5": row["default_5"]}
    return [row]


def measure(cell: Cell, numbers: range) -> dict[str, Any]:
    batches = in_batches(numbers)
    results = [result for runs in batches for result in run_batch(cell.test, cell.model, runs)]
    tested = [result for result in results if np.isfinite(result.statistic)]
    default, limit = default_pvalues(tested), np.array([result.limit_pvalue for result in tested])
    row = {
        "kind": cell.kind,
        "group": cell.group,
        "test": name_of(cell.test),
        "design": str(cell.model),
        "n": cell.model.n,
        "order": cell.test.estimator.n_components,
        "runs": len(tested),
        "printed": cell.printed,
        "bootstrapped": 100 * np.mean([not np.isnan(result.replicate) for result in tested]),
        "warned": 100 * np.mean([result.warned for result in tested]),
    }
    for name, pvalues in (("default", default), ("limit", limit)):
        if not np.isnan(pvalues).any():
            row |= {f"{name}_{level}": 100 * np.mean(pvalues <= level / 100) for level in (5, 1)}
    return row


def run_study(name: str, options: argparse.Namespace) -> None:
    study = STUDIES[name]
    work = [
        (run_cell, cell, f"{cell.kind} {cell.group} {name_of(cell.test)}") for cell in study.CELLS
    ]
    work += [(run_selection, cell, "Selection") for cell in study.SELECTIONS]
    tasks = [
        delayed(function)(replace(cell, runs=options.runs or cell.runs))
        for function, cell, label in work
        if re.search(options.match, f"{label} {cell.model} n={cell.model.n}")
    ]
    table = []
    for rows in Parallel(options.jobs, return_as="generator", batch_size=1)(tasks):
        for row in rows:
            row = {k: round(float(v), 1) if isinstance(v, float) else v for k, v in row.items()}
            print(*(f"{k}={v}" for k, v in row.items() if v is not None), sep=" | ", flush=True)
            table.append(row | {"source": fingerprint()})
    if len(tasks) == len(work) and not options.runs:
        with (RESULTS / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(table)
        write_docs()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--match", default="", help="a regular expression that picks cells")
    parser.add_argument("--runs", type=int, help="in place of each cell's own number")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for name in options.studies or STUDIES:
        run_study(name, options)


if __name__ == "__main__":
    main()
