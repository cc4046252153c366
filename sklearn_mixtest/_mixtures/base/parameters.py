"""The table of a mixture's parameters, with Wald intervals on their link scales."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from ..._text import TextTable
from ..._typing import Array


class Scale(NamedTuple):
    """The map from a link scale, on which an estimate is nearly normal, to the reported scale."""

    apply: Callable[[Array], Array]  # the inverse link
    slope: Callable[[Array], Array]  # its derivative, for the delta method
    link: Literal["plain", "log", "log-odds"]
    # The ends of the range (-1 for the lower, 1 for the upper) that the parameter can take, as a
    # rate can be 0.
    boundaries: tuple[int, ...] = ()

    def margin(self, links: Array, errors: Array, quantile: float, side: int) -> Array:
        """Return how far the Wald bound on this ``side`` lies from each estimate, on the link.

        The link maps a boundary to infinity, so an estimate near the boundary has a huge standard
        error there, and the bound that points away from the boundary would reach the other end of
        the range. That bound is therefore capped. The cap is the bound that a single event would
        give, whose standard error on the link is 1, plus the symmetric margin on the reported
        scale. As the estimate nears the boundary, only that symmetric margin is left.
        """
        margins = quantile * errors
        if -side not in self.boundaries:
            return margins
        most = np.log(np.exp(quantile) + margins)
        if self.link == "log-odds":
            near = expit(side * links)
            reach = near * (np.exp(quantile) + margins * (1 - near))
            most = logit(np.minimum(reach, 1)) - side * links
        return np.asarray(np.minimum(margins, most))


PLAIN = Scale(np.positive, np.ones_like, "plain")
LOG = Scale(np.exp, np.exp, "log")
LOG_FROM_ZERO = LOG._replace(boundaries=(-1,))
LOG_TO_INFINITY = LOG._replace(boundaries=(1,))
# A standard deviation, from the log of its variance.
ROOT = Scale(lambda value: np.exp(value / 2), lambda value: np.exp(value / 2) / 2, "log")
LOG_ODDS = Scale(expit, lambda value: expit(value) * expit(-value), "log-odds", boundaries=(-1, 1))
# A weight of 0 is no ordinary value, since it leaves the component's parameters undetermined.
WEIGHT = LOG_ODDS._replace(boundaries=())


@np.errstate(all="ignore")  # an estimate on a bound has an infinite link
def parameter_table(
    names: Sequence[tuple[str, Scale]], weights: Array, links: Array, errors: Array, level: float
) -> dict[str, Array]:
    """Return a row for each component and parameter; ``errors`` are on the link scale."""
    names = [("weight", WEIGHT), *names]
    links = np.column_stack([logit(weights), links[:, : len(names) - 1]])
    columns, quantile = [], ndtri((1 + level) / 2)
    for (_, scale), link, error in zip(names, links.T, errors.T, strict=True):
        below, above = (scale.margin(link, error, quantile, side) for side in (-1, 1))
        bounds = scale.apply(link - below), scale.apply(link + above)
        columns.append([scale.apply(link), scale.slope(link) * error, *bounds])
    values = np.transpose(columns, (1, 2, 0)).reshape(4, -1)
    return {
        "component": np.repeat(np.arange(len(links)), len(names)),
        "parameter": np.tile([name for name, _ in names], len(links)),
        **dict(zip(("estimate", "standard_error", "lower", "upper"), values, strict=True)),
    }


def format_parameters(table: dict[str, Array], level: float) -> list[str | TextTable]:
    """Lay the table out with a line for each component and parameter."""
    rows = []
    for component, name, estimate, error, lower, upper in zip(*table.values(), strict=True):
        known = np.isfinite(error) and error > 0
        # Show enough digits that an estimate far from zero still moves within its interval.
        digits = int(np.clip(np.log10(abs(estimate) / error + 1) + 3, 4, 15)) if known else 4
        interval = f"[{lower:.{digits}g}, {upper:.{digits}g}]" if known else "-"
        shown = f"{error:.3g}" if known else "-"
        rows.append([f"{component}  {name}", f"{estimate:.{digits}g}", shown, interval])
    header = ["component", "estimate", "std. error", f"{100 * level:g}% interval"]
    blocks: list[str | TextTable] = [TextTable(header, rows)]
    if np.isnan(table["standard_error"]).any():
        blocks.append("-: no standard error, as the estimate is on a bound or not determined.")
    return blocks


def format_profiles(
    table: dict[str, Array], columns: Sequence[str], size: float
) -> list[str | TextTable]:
    """Lay the estimates out with a column for each component, and a line for each data column."""
    n_components = table["component"].max() + 1
    names, estimates = (table[key].reshape(n_components, -1) for key in ("parameter", "estimate"))
    values = dict(zip(names[0], estimates.T, strict=True))
    weights = values.pop("weight")
    rows = [
        ["weight", *(f"{w:.4g}" for w in weights)],
        ["size", *(f"{w * size:,.1f}" for w in weights)],
    ]
    first_words = dict.fromkeys(name.split()[0] for name in values)
    # Each data column shows its centre, and in brackets any spread. A power is listed below.
    paired = [kind for kind in first_words if f"{kind} {columns[0]}" in values and kind != "power"]
    mark = "*" * paired[-1].endswith("*")
    for column in columns:
        centre, *spread = (values.pop(f"{kind} {column}") for kind in paired)
        cells = [
            f"{value:.5g}" + "".join(f" ({s[j]:.4g}{mark})" for s in spread)
            for j, value in enumerate(centre)
        ]
        rows.append([column, *cells])
    key = paired[0] + "".join(f" ({kind})" for kind in paired[1:])
    blocks: list[str | TextTable] = [
        TextTable(["component", *map(str, range(n_components))], rows),
        f"Each column has its {key}; parameter_table() has the standard errors.",
    ]
    if values:
        shared = ", ".join(f"{name} {value[0]:.3g}" for name, value in values.items())
        blocks.append(f"Shared: {shared}.")
    return blocks


def format_side_by_side(table: dict[str, Array], n_shares: int) -> list[str | TextTable]:
    """Give each component a column. The first ``n_shares`` parameters are probabilities."""
    n_components = table["component"].max() + 1
    keys = "parameter", "estimate", "standard_error"
    names, estimates, errors = (table[key].reshape(n_components, -1).T for key in keys)
    rows = []
    for number, (name, *own) in enumerate(zip(names[:, 0], estimates, errors, strict=True)):
        form = ".3f" if number < n_shares else ".4g"
        shown = (
            f"{x:{form}} ({f'{e:{form}}' if e > 0 else '-':^5})" for x, e in zip(*own, strict=True)
        )
        rows.append([name, *shown])
    key = "Standard errors are in brackets; parameter_table() has the intervals."
    key += "\n-: none, as the estimate is 0 or 1, or not determined." * bool(np.isnan(errors).any())
    return [TextTable(["class", *map(str, range(n_components))], rows), key]
