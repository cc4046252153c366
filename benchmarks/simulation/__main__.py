"""List the cells whose fingerprint has moved, and rerun only those: python -m benchmarks.simulation

Each cell that ends is written to results/, and at last the tables and the plot in docs/.
"""

import argparse
import re
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from ..fingerprint import agree
from ..repeats import confirming_runs
from .batches import FIRST_RUN, default_pvalues, fingerprint, run_all
from .cells import LABEL, Cell, SelectionCell
from .report import Row, read_study, write_docs, write_study
from .selection import run_selection, selection_fingerprint
from .studies import STUDIES

AnyCell = Cell | SelectionCell


def run_cell(cell: Cell) -> list[dict[str, Any]]:
    """Return the cell's row. A level that is too high is measured again, on further runs."""
    row = measure(cell, runs := range(FIRST_RUN, FIRST_RUN + cell.runs))
    if cell.kind == "level" and (again := confirming_runs(row["default_5"], runs)):
        row = measure(cell, again) | {"first_5": row["default_5"]}
    return [row]


def measure(cell: Cell, numbers: range) -> dict[str, Any]:
    results = run_all(cell.test, cell.model, numbers)
    tested = [result for result in results if np.isfinite(result.statistic)]
    default, limit = (
        default_pvalues(tested),
        np.array([result.asymptotic_pvalue for result in tested]),
    )
    row = {
        "runs": len(tested),
        "printed": cell.printed,
        "bootstrapped": 100 * np.mean([not np.isnan(result.replicate) for result in tested]),
        "warned": 100 * np.mean([result.warned for result in tested]),
    }
    for name, pvalues in (("default", default), ("limit", limit)):
        if not np.isnan(pvalues).any():
            row |= {f"{name}_{level}": 100 * np.mean(pvalues <= level / 100) for level in (5, 1)}
    return row


def title(cell: AnyCell) -> str:
    return " | ".join(map(str, cell.label))


def fingerprint_of(cell: AnyCell) -> str:
    return (
        fingerprint(cell.test, cell.model)
        if isinstance(cell, Cell)
        else selection_fingerprint(cell)
    )


def rows_of(cell: AnyCell) -> list[Row]:
    common = dict(zip(LABEL, cell.label, strict=True)) | {"fingerprint": fingerprint_of(cell)}
    return [
        {
            name: str(round(float(value), 1) if isinstance(value, float) else value)
            for name, value in (common | row).items()
            if value is not None
        }
        for row in (run_cell(cell) if isinstance(cell, Cell) else run_selection(cell))
    ]


def published(name: str) -> dict[str, list[Row]]:
    """Return a study's rows by their cell's title. AIC and BIC follow their selection's row."""
    cells: dict[str, list[Row]] = {}
    for row in read_study(name):
        if row["test"] not in ("AIC", "BIC"):
            rows = cells[" | ".join(row[column] for column in LABEL)] = []
        rows.append(row)
    return cells


def run_study(name: str, options: argparse.Namespace) -> None:
    cells, rows = [*STUDIES[name].CELLS, *STUDIES[name].SELECTIONS], published(name)
    due = [cell for cell in cells if re.search(options.match, title(cell))]
    workers = Parallel(options.jobs, return_as="generator", batch_size=1)
    if options.runs:
        due = [replace(cell, runs=options.runs) for cell in due]
    else:
        found = list(workers(map(delayed(fingerprint_of), due)))
        due = [
            cell
            for cell, now in zip(due, found, strict=True)
            if title(cell) not in rows or not agree(rows[title(cell)][0]["fingerprint"], now)
        ]
        print(f"{name}: {len(due)} of {len(found)} cells moved", *map(title, due), sep="\n  ")
    if options.list:
        return
    for cell, new in zip(due, workers(map(delayed(rows_of), due)), strict=True):
        print(*new, sep="\n", flush=True)
        if not options.runs:
            rows[title(cell)] = new
            write_study(name, (row for cell in cells for row in rows.get(title(cell), ())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--match", default="", help="a regular expression that picks cells")
    parser.add_argument("--list", action="store_true", help="only list the cells that moved")
    parser.add_argument("--runs", type=int, help="try so many runs a cell, and publish nothing")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for name in options.studies or STUDIES:
        run_study(name, options)
    if not (options.list or options.runs):
        write_docs()


if __name__ == "__main__":
    main()
