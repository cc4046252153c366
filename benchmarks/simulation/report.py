"""Turn results/ into the tables and the plot in docs/.

Run: python -m benchmarks.simulation.report
"""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..command import as_csv, table
from ..repeats import MOST_REJECTED
from .cells import LABEL, estimator_for
from .studies import STUDIES
from .words import population, procedure

RESULTS = Path(__file__).with_name("results")
DOCS = Path(__file__).parents[2] / "docs"
COLUMNS = [
    *(*LABEL, "runs", "printed"),
    *("default_5", "default_1", "limit_5", "limit_1", "bootstrapped", "warned", "first_5"),
    *("too_low", "right", "too_high", "fingerprint"),
]
FILES = {"levels.csv": "level", "power.csv": "power"}
# The columns of those files, and their headings. Rates are in percent.
LISTED = {
    "group": "kind of population",
    "design": "population",
    "n": "rows",
    "test": "test",
    "order": "components tested",
    "runs": "runs",
    "default_5": "% rejected at 5%",
    "default_1": "% rejected at 1%",
    "limit_5": "% rejected at 5% by the asymptotic distribution",
    "limit_1": "% rejected at 1% by the asymptotic distribution",
    "printed": "% rejected at 5% in the paper",
    "bootstrapped": "% bootstrapped",
    "warned": "% with a CalibrationWarning",
}
MARKER = "<!-- The rest of this page is written by benchmarks/simulation/report.py. -->"

Row = dict[str, str]


def read_study(name: str) -> list[Row]:
    file = RESULTS / f"{name}.csv"
    return list(csv.DictReader(file.read_text().splitlines())) if file.exists() else []


def write_study(name: str, rows: Iterable[Row]) -> None:
    with (RESULTS / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read_results(kind: str) -> list[Row]:
    return [row for study in STUDIES for row in read_study(study) if row["kind"] == kind]


def in_words(kind: str) -> list[Row]:
    """Return the results of a kind, with their tests and populations in plain words."""
    cells = {
        tuple(map(str, cell.label)): cell
        for study in STUDIES.values()
        for cell in (*study.CELLS, *study.SELECTIONS)
    }
    rows = []
    for row in read_results(kind):
        # AIC and BIC follow their selection's row.
        if cell := cells.get(tuple(row[column] for column in LABEL)):
            test = cell.test(estimator_for(cell.model)) if kind == "selection" else cell.test
            words = {"test": procedure(test), "design": population(cell.model)}
            if kind == "selection":
                words["test"] += f" at {cell.alpha:.0%}"
        rows.append(row | words)
    return rows


def simulation_error(percent: float, row: Row) -> float:
    """Return two standard errors. Pooled replicates about double the variance."""
    variance = percent * (100 - percent) / int(row["runs"])
    return float(2 * np.sqrt(variance * (1 + float(row["bootstrapped"]) / 100)))


def too_liberal(row: Row) -> bool:
    return any(
        float(row[f"default_{level}"]) > most + simulation_error(most, row)
        for level, most in MOST_REJECTED.items()
    )


def selection_table(shown: slice = slice(None)) -> str:
    rows, cells = in_words("selection"), []
    for rules in zip(rows[::3], rows[1::3], rows[2::3], strict=True):
        rates = [f"{row['too_low']} / **{row['right']}** / {row['too_high']}" for row in rules]
        cells.append(
            [*(rules[0][name] for name in ("design", "n", "test")), *rates, rules[0]["printed"]]
        )
    return table(
        ("population", "n", "test", "by the test", "by AIC", "by BIC", "paper"), cells[shown]
    )


def draw_calibration() -> None:
    import matplotlib.pyplot as plt

    rows = read_results("level")
    groups = list(dict.fromkeys(row["group"] for row in rows))
    heights = np.array([groups.index(row["group"]) for row in rows], dtype=float)
    heights += np.resize(np.linspace(-0.25, 0.25, 7), len(rows))
    figure, axes = plt.subplots(
        1, 2, figsize=(10, 1.5 + 0.32 * len(groups)), sharey=True, layout="constrained"
    )
    for ax, (level, most) in zip(axes, MOST_REJECTED.items(), strict=True):
        limit = [min(float(row[f"limit_{level}"] or "nan"), 3 * most) for row in rows]
        default = [min(float(row[f"default_{level}"]), 3 * most) for row in rows]
        ax.scatter(
            limit,
            heights,
            marker="x",
            s=16,
            linewidths=0.8,
            color="0.6",
            label="asymptotic distribution alone",
        )
        ax.scatter(default, heights, s=16, color="C0", label="default")
        ax.axvline(level, color="k", linewidth=0.8)
        ax.axvline(most, color="C3", linewidth=0.8, linestyle="--", label="6.5% and 2%")
        ax.set(title=f"at the {level}% level", xlim=(0, 3.1 * most))
        ax.set_xlabel(f"true nulls rejected (%), cut at {3 * most:g}")
    axes[0].set_yticks(range(len(groups)), groups)
    axes[0].invert_yaxis()
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
    )
    figure.savefig(DOCS / "calibration.png", dpi=90)


def headlines() -> list[str]:
    levels = read_results("level")
    rates = np.array([float(row["default_5"]) for row in levels])
    other_shapes = (
        [row[name] for name in ("design", "n", "test", "default_5")]
        for row in in_words("robustness")
    )
    return [
        "## Levels",
        f"At the 5% level, the default rejects a median of {np.median(rates):.1f}% of true nulls, "
        f"and more than 6.5% in {(rates > MOST_REJECTED[5]).sum()} of {len(rates)} designs. "
        "The plot above has every design, and starts with the papers' own. "
        "[levels.csv](data/levels.csv) and [power.csv](data/power.csv) list them.",
        "## One group that is not in the model",
        "No flexible shape covers everything. This is the percent of samples from one group in "
        "which one component is rejected, at the 5% level.",
        table(("population", "n", "test", "rejected"), other_shapes),
        "## Selection against AIC and BIC",
        "A test finds overlapping groups that BIC misses, and BIC is right more often where they "
        "are far apart. Each cell is the percent of samples with too few components / "
        "**the right number** / too many. [selection.csv](data/selection.csv) adds counts, "
        "regressions and several columns.",
        selection_table(slice(4)),
    ]


def listing(kind: str) -> str:
    """Return every design of a kind as a CSV file, with its population in words."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(LISTED.values())
    writer.writerows([row[name] for name in LISTED] for row in in_words(kind))
    return text.getvalue()


def write_docs() -> None:
    page = DOCS / "calibration.md"
    parts = [page.read_text().split(MARKER)[0] + MARKER, *headlines()]
    page.write_text("\n\n".join(part.rstrip() for part in parts) + "\n")
    for name, kind in FILES.items():
        (DOCS / "data" / name).write_text(listing(kind), encoding="utf-8")
    (DOCS / "data" / "selection.csv").write_text(as_csv(selection_table()), encoding="utf-8")
    draw_calibration()


if __name__ == "__main__":
    write_docs()
