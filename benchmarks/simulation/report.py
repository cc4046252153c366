"""Turn results/ into the tables and the plot in docs/.

Run: python -m benchmarks.simulation.report
"""

import csv
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from .cells import LABEL
from .studies import STUDIES

RESULTS = Path(__file__).with_name("results")
DOCS = Path(__file__).parents[2] / "docs"
COLUMNS = [
    *(*LABEL, "runs", "printed"),
    *("default_5", "default_1", "limit_5", "limit_1", "bootstrapped", "warned", "first_5"),
    *("too_low", "right", "too_high", "witness"),
]
MOST_REJECTED = {5: 6.5, 1: 2.0}
CONFIRMING_RUNS = 4000
POWER_ALLOWANCE = 3.0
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


def simulation_error(percent: float, row: Row) -> float:
    """Return two standard errors. Pooled replicates about double the variance."""
    variance = percent * (100 - percent) / int(row["runs"])
    return float(2 * np.sqrt(variance * (1 + float(row["bootstrapped"]) / 100)))


def too_liberal(row: Row) -> bool:
    return any(
        float(row[f"default_{level}"]) > most + simulation_error(most, row)
        for level, most in MOST_REJECTED.items()
    )


def too_weak(row: Row) -> bool:
    if not row["printed"]:
        return False
    printed = float(row["printed"])
    return float(row["default_5"]) < printed - POWER_ALLOWANCE - simulation_error(printed, row)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines) + "\n"


def pair(row: Row, name: str) -> str:
    return f"{row[f'{name}_5']}, {row[f'{name}_1']}" if row[f"{name}_5"] else ""


def share(text: str) -> str:
    return f"{float(text):.0f}%" if float(text) >= 0.5 else ""


def runs_of(row: Row) -> str:
    if row["first_5"]:
        return f" ({row['runs']} further runs, after {row['first_5']} in the first)"
    return "" if row["runs"] == "1000" else f" ({row['runs']} runs)"


def level_tables() -> str:
    sections = []
    everything = read_results("level")
    for group in dict.fromkeys(row["group"] for row in everything):
        rows = [row for row in everything if row["group"] == group]
        header = (
            "test",
            "population",
            "n",
            "default",
            "bootstrapped",
            "warned",
            "limit law",
            "paper",
        )
        cells = [
            [
                row["test"],
                row["design"] + runs_of(row),
                row["n"],
                pair(row, "default") + " †" * too_liberal(row),
                share(row["bootstrapped"]),
                share(row["warned"]),
                pair(row, "limit"),
                row["printed"],
            ]
            for row in rows
        ]
        sections.append(f"### {group}\n\n{table(header, cells)}")
    return "\n".join(sections)


def power_table() -> str:
    header = "source", "test", "population", "n", "m", "default", "limit law", "paper"
    cells = [
        [
            *(row[name] for name in ("group", "test", "design", "n", "order")),
            row["default_5"] + " †" * too_weak(row),
            row["limit_5"],
            row["printed"],
        ]
        for row in read_results("power")
    ]
    return table(header, cells)


def selection_table() -> str:
    cells = []
    for _, group in groupby(
        read_results("selection"), key=lambda row: (row["group"], row["design"], row["n"])
    ):
        rows = list(group)
        rates = [f"{row['too_low']} / **{row['right']}** / {row['too_high']}" for row in rows]
        cells.append(
            [rows[0]["design"], rows[0]["n"], rows[0]["group"], *rates, rows[0]["printed"]]
        )
    return table(("population", "n", "test", "select_order", "AIC", "BIC", "paper"), cells)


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
            limit, heights, marker="x", s=16, linewidths=0.8, color="0.6", label="limit law alone"
        )
        ax.scatter(default, heights, s=16, color="C0", label="default")
        ax.axvline(level, color="k", linewidth=0.8)
        ax.axvline(most, color="C3", linewidth=0.8, linestyle="--", label="most allowed")
        ax.set(title=f"at the {level}% level", xlim=(0, 3.1 * most))
        ax.set_xlabel(f"true nulls rejected (%), cut at {3 * most:g}")
    axes[0].set_yticks(range(len(groups)), groups)
    axes[0].invert_yaxis()
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
    )
    figure.savefig(DOCS / "calibration.png", dpi=90)


def summary_table() -> str:
    everything, cells = read_results("level"), []
    for group in dict.fromkeys(row["group"] for row in everything):
        rates = [float(row["default_5"]) for row in everything if row["group"] == group]
        spread = (f"{value:.1f}" for value in np.percentile(rates, [0, 50, 100]))
        cells.append([group, str(len(rates)), *spread])
    return table(("designs", "cells", "least", "median", "most"), cells)


def write_docs() -> None:
    page = DOCS / "calibration.md"
    headlines = [
        page.read_text().split(MARKER)[0] + MARKER + "\n",
        "## Levels\n",
        "Percent of true nulls that the default rejects at the 5% level. "
        "[Every cell is listed](calibration-tables.md), with the power.\n",
        summary_table(),
        "## One group that is not in the model\n",
        "Percent rejected at the 5% level. No flexible shape covers everything.\n",
        table(
            ("test", "population", "n", "rejected"),
            (
                [row[name] for name in ("test", "design", "n", "default_5")]
                for row in read_results("robustness")
            ),
        ),
        "## Selection against AIC and BIC\n",
        "Percent of samples: too few components / **right** / too many.\n",
        selection_table(),
    ]
    page.write_text("\n".join(headlines))
    listing = [
        "# Every simulated cell\n",
        "Written by `benchmarks/simulation/report.py`. "
        "[The calibration page](calibration.md#method) has the method.\n",
        "## Power\n",
        "Percent rejected at the 5% level. "
        "† is more than 3 points and simulation error below the paper.\n",
        power_table(),
        "## Levels\n",
        "Percent rejected at the 5% and 1% levels. "
        "† is past 6.5% or 2% by more than simulation error.\n",
        level_tables(),
    ]
    (DOCS / "calibration-tables.md").write_text("\n".join(listing))
    draw_calibration()


if __name__ == "__main__":
    write_docs()
