"""Markdown tables, and the command line of a benchmark whose parts each return one."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines) + "\n"


def print_tables(about: str | None, *parts: Callable[[], str]) -> None:
    """Print the tables of the parts that are named on the command line, or of all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(by_name)}; by default all")
    wanted = parser.parse_args().parts or list(by_name)
    if unknown := set(wanted) - set(by_name):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(by_name)}")
    warnings.simplefilter("ignore")
    for name in wanted:
        print(by_name[name](), flush=True)
