"""Run the simulations, resuming from the cache: python -m benchmarks.simulation

A full run rewrites results.csv, and from it the calibration page and plot in docs/.
"""

import argparse
import csv
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from .batches import default_pvalues, in_batches, run_batch
from .designs import CELLS, SELECTIONS, Cell
from .report import COLUMNS, RESULTS, write_docs
from .selection import run_selection


def name_of(test: Any) -> str:
    """Return the test's class, with the options that set it apart."""
    options = []
    if getattr(test, "alternative", None) == "hardy-weinberg":
        options.append("Hardy-Weinberg")
    if getattr(test, "C", 1) == 0:
        options.append("C=0")
    if getattr(test.estimator, "covariance_type", None) == "tied":
        options.append("common variance")
    if getattr(test.estimator, "variance", None):
        options.append("known variance")
    if type(test).__name__ == "EqualVarianceTest":
        return "equal_variance_test"
    return type(test).__name__ + (f" ({', '.join(options)})" if options else "")


def run_cell(cell: Cell) -> list[dict[str, Any]]:
    batches = in_batches(range(cell.runs))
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
    return [row]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--match", default="", help="only cells whose group, test or design has this"
    )
    parser.add_argument("--skip", help="leave out such cells")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    work = [(run_cell, cell, f"{cell.group} {name_of(cell.test)} {cell.model}") for cell in CELLS]
    work += [(run_selection, cell, f"Selection {cell.model}") for cell in SELECTIONS]
    tasks = [
        delayed(function)(cell)
        for function, cell, label in work
        if options.match in label and not (options.skip and options.skip in label)
    ]
    table = []
    for rows in Parallel(options.jobs, return_as="generator", batch_size=1)(tasks):
        for row in rows:
            table.append(
                {k: round(float(v), 1) if isinstance(v, float) else v for k, v in row.items()}
            )
            print(
                *(f"{k}={v}" for k, v in table[-1].items() if v is not None), sep=" | ", flush=True
            )
    if len(tasks) == len(work):
        with RESULTS.open("w", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(table)
        write_docs()


if __name__ == "__main__":
    main()
