"""Markdown tables, and the command line of a benchmark whose parts each return one."""

import argparse
import csv
import io
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DATA = Path(__file__).parents[1] / "docs" / "data"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines) + "\n"


def as_csv(markdown: str) -> str:
    """Return a `table` as a CSV file, without its emphasis."""
    header, _, *rows = markdown.replace("`", "").replace("**", "").strip().splitlines()
    text = io.StringIO()
    cells = ([cell.strip() for cell in line[1:-1].split("|")] for line in (header, *rows))
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def print_tables(about: str | None, *parts: Callable[[], str]) -> None:
    """Print the tables of the parts that are named on the command line, or of all.

    If the docs link to a part's table as a file, that file is written too.
    """
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(by_name)}; by default all")
    wanted = parser.parse_args().parts or list(by_name)
    if unknown := set(wanted) - set(by_name):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(by_name)}")
    warnings.simplefilter("ignore")
    for name in wanted:
        print(found := by_name[name](), flush=True)
        if (file := DATA / f"{Path(sys.argv[0]).stem}-{name}.csv").exists():
            file.write_text(as_csv(found), encoding="utf-8")
