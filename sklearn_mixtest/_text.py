"""Summaries: plain text at a prompt, and tables in a notebook."""

import re
import textwrap
from collections.abc import Sequence
from html import escape
from itertools import accumulate

# No line of a summary is longer than this.
WIDTH = 100
# In a message, what follows this is a line of code.
RUN_NEXT = "Run next: "


class TextTable:
    """Cells under a header: the first column to the left, the others to the right."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.header, self.rows = header, rows

    def __str__(self) -> str:
        """Lay the table out. One that is too wide continues below, with its first column again."""
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        if sum(widths) + 2 * (len(widths) - 1) > WIDTH:
            widths[0] = min(widths[0], WIDTH // 2)
        parts: list[list[int]] = [[]]
        for index in range(1, len(widths)):
            if parts[-1] and widths[0] + sum(2 + widths[i] for i in [*parts[-1], index]) > WIDTH:
                parts.append([])
            parts[-1].append(index)

        def line(cells: Sequence[str], part: list[int]) -> str:
            *above, name = textwrap.wrap(cells[0], widths[0]) or [""]
            rest = (cells[i].rjust(widths[i]) for i in part)
            return "\n".join([*above, "  ".join([name.ljust(widths[0]), *rest]).rstrip()])

        return "\n\n".join("\n".join(line(cells, part) for cells in lines) for part in parts)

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


def wrapped(text: str) -> str:
    """Break the long lines of a text. Code is broken only where it stays valid."""
    prose, marker, code = text.partition(RUN_NEXT)
    lines = [
        textwrap.fill(line, WIDTH, break_on_hyphens=False) for line in prose.rstrip().split("\n")
    ]
    if code:
        lines.append(marker)
        # Each piece ends at an opening bracket, a comma or an operator outside any string.
        for piece in re.findall(r"""(?:'[^']*'|"[^"]*"|[^,(&])+[,(&]* ?""", code):
            if len(lines[-1]) + len(piece) > WIDTH:
                lines[-1:] = lines[-1].rstrip(), "    "
            lines[-1] += piece
    return "\n".join(lines)


class Report(str):
    """Text that shows as itself at a prompt, with no need for ``print``."""

    _html = _unbroken = ""

    @classmethod
    def of(cls, *blocks: str | TextTable) -> "Report":
        """Put each block on lines of its own."""
        report = cls("\n".join(str(b) if isinstance(b, TextTable) else wrapped(b) for b in blocks))
        report._unbroken = "\n".join(map(str, blocks))
        report._html = "".join(
            block.html()
            if isinstance(block, TextTable)
            else f'<div style="white-space: pre-wrap">{escape(block)}</div>'
            for block in blocks
        )
        return report

    def __contains__(self, text: object) -> bool:
        """Find a phrase even where it was broken across lines, which varies with its numbers."""
        return super().__contains__(text) or text in self._unbroken  # type: ignore[operator]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return self._html or None


def count_of(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Join as many names as fit on a line, and count the rest."""
    most = max(sum(end <= WIDTH for end in accumulate(len(name) + 2 for name in names)), 1)
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def pvalue_in_words(pvalue: float) -> str:
    return "< 0.0001" if pvalue < 1e-4 else f"{pvalue:.2g}"
