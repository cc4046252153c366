"""Levels of text and categorical columns that may not be categories, or not different ones."""

import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._data.table import Column
from .._text import listed
from .._typing import Warnings
from ..exceptions import MissingValueWarning, SuspectColumnWarning
from .codes import find_level_codes

# How statistical packages, spreadsheets and people write that there is no value, in lower case.
# "None" is left out, since it is a common answer.
_BLANKS = {"", ".", "..", "?", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null"}
_BLANKS |= {"#null!", "#value!", "#div/0!", "missing"}
# Digits with any of the usual decimal marks and thousands separators. A leading zero marks a code.
_NUMBER = re.compile(r"[-+]?(?!0\d)(\d+([.,' \xa0\u202f]\d+)*|[.,]\d+)([eE][-+]?\d+)?")
# More different numbers than this are unlikely to be the labels of categories.
_MOST_LABELS = 10


def level_warnings(columns: Iterable[Column]) -> Warnings:
    """Yield at most one warning for each column that was read as levels, about its worst fault."""
    for column in {column.place: column for column in columns if column.levels}.values():
        checks = _numbers_as_text, _blank_levels, _near_duplicates
        yield from [warning for check in checks for warning in check(column)][:1]


def why_text(levels: Sequence[Any]) -> str:
    """Say what made text of a column that is mostly numbers, and the remedy; or return ""."""
    texts = [str(level).strip() for level in levels]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    others = [repr(a) for a, text in zip(levels, texts, strict=True) if not _NUMBER.fullmatch(text)]
    if len(numbers) < 2 * max(len(others), 1):
        return ""
    causes, remedies = [], []
    if marked := [text for text in numbers if re.search(r"[^-+.\deE]|\..*\.", text)]:
        causes.append(f"written like {marked[0]!r}")
        remedies.append("read the file with its decimal= and thousands= marks")
    if others:
        causes.append(f"with {listed(others)} among them")
        remedies.append("correct such entries or make them NaN")
    remedies += ["convert the column with pandas.to_numeric"] * (not marked)
    remedy = ", and ".join(remedies)
    return f"{', '.join(['numbers as text', *causes])}. {remedy[0].upper()}{remedy[1:]}"


def _numbers_as_text(column: Column) -> Warnings:
    """Warn of a measurement that was read as text, and so became categories."""
    texts = [level.strip() for level in column.levels if isinstance(level, str)]
    if column.declared or column.argument == "groups":
        return
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    words = [text for text in texts if not re.search(r"\d", text)]
    # A few whole numbers may label categories, as they may beside "3+" or "don't know". But where
    # numbers would have had a slope, one word among them changes the model.
    fractions = any(re.search("[.,]", text) for text in numbers)
    suspect = len(numbers) > _MOST_LABELS or (column.as_indicators and (fractions or words))
    if suspect and (reason := why_text(column.levels)):
        yield SuspectColumnWarning(
            f"{column.subject} counts as {len(column.levels)} categories, but holds {reason}. If "
            "they are categories, give it a categorical dtype."
        )


def _blank_levels(column: Column) -> Warnings:
    """Warn of levels such as "", "." and -99, which usually stand for a missing value."""
    texts = [str(level).strip().casefold() for level in column.levels]
    blanks = _BLANKS - ({"-", "--"} if "+" in texts else set())
    numbers = np.array([_as_number(level) for level in column.levels])
    codes = find_level_codes(numbers[~np.isnan(numbers)])
    # Identifiers skip numbers freely, so only a negative one is suspect.
    codes = [code for code in codes if code < 0 or column.argument != "groups"]
    each = zip(column.levels, texts, numbers, strict=True)
    if found := [repr(level) for level, text, number in each if text in blanks or number in codes]:
        noun = "a group" if column.argument == "groups" else "a category"
        remedy = "replace it with NaN"
        if column.as_indicators or column.argument == "groups":
            remedy = "remove those rows"
        yield MissingValueWarning(
            f"{column.subject} has {listed(found)}, which looks like a missing value but counts as "
            f"{noun} of its own. If it is one, {remedy}; if not, rename it."
        )


def _as_number(level: Any) -> float:
    """Return the number that a level is or spells, if any, and else NaN."""
    if isinstance(level, str) and re.fullmatch(r"\s*-?\d+([.,]\d*)?\s*", level):
        return float(level.replace(",", "."))
    return float(level) if isinstance(level, Real) else np.nan


def _near_duplicates(column: Column) -> Warnings:
    """Warn of levels that differ only in case, spaces or type."""
    spellings: dict[str, list[Any]] = {}
    for level in column.levels:
        spellings.setdefault("".join(str(level).casefold().split()), []).append(level)
    for alike in (levels for levels in spellings.values() if len(levels) > 1):
        yield SuspectColumnWarning(
            f"{column.subject} has the levels {alike}, which differ only in case, spaces or type, "
            "and count as different. If they are one, use .str.strip().str.lower() first."
        )
