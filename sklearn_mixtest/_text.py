"""Plain-text tables for summaries."""

from collections.abc import Sequence


class Report(str):
    """Text that shows as itself at a prompt, with no need for ``print``."""

    def __repr__(self) -> str:
        return str(self)


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Align cells under a header: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        rest = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True))
        return "  ".join([cells[0].ljust(widths[0]), *rest]).rstrip()

    return "\n".join([line(header), *map(line, rows)])


def count_of(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"
