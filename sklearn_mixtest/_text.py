"""Summaries: plain text at a prompt, and tables in a notebook."""

from collections.abc import Sequence
from html import escape


class TextTable:
    """Cells under a header: the first column to the left, the others to the right."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.header, self.rows = header, rows

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]

        def line(cells: Sequence[str]) -> str:
            rest = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True))
            return "  ".join([cells[0].ljust(widths[0]), *rest]).rstrip()

        return "\n".join(map(line, [self.header, *self.rows]))

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            sides = ["left", *["right"] * (len(cells) - 1)]
            tagged = (
                f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


class Report(str):
    """Text that shows as itself at a prompt, with no need for ``print``."""

    _html = ""

    @classmethod
    def of(cls, *blocks: str | TextTable) -> "Report":
        """Put each block on lines of its own."""
        report = cls("\n".join(map(str, blocks)))
        report._html = "".join(
            block.html()
            if isinstance(block, TextTable)
            else f'<div style="white-space: pre-wrap">{escape(block)}</div>'
            for block in blocks
        )
        return report

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return self._html or None


def count_of(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def pvalue_in_words(pvalue: float) -> str:
    return "< 0.0001" if pvalue < 1e-4 else f"{pvalue:.2g}"
