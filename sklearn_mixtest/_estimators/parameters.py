"""The table of a mixture's parameters, with Wald intervals on their link scales."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from .._text import format_table
from .._typing import Array


class Scale(NamedTuple):
    """The map from the scale on which an estimate is nearly normal to the reported one."""

    apply: Callable[[Array], Array]
    slope: Callable[[Array], Array]


PLAIN = Scale(np.positive, np.ones_like)
LOG = Scale(np.exp, np.exp)
LOG_ODDS = Scale(expit, lambda value: expit(value) * expit(-value))


def parameter_table(
    names: Sequence[tuple[str, Scale]], theta: Array, errors: Array, level: float
) -> dict[str, Array]:
    """Return a row for each component and parameter; ``errors`` are on the link scale."""
    names = [("weight", LOG_ODDS), *names]
    links = np.column_stack([logit(np.exp(theta[:, 0])), theta[:, 1 : len(names)]])
    margin = ndtri((1 + level) / 2) * errors

    def reported(values: Array, slope: bool = False) -> Array:
        maps = [scale.slope if slope else scale.apply for _, scale in names]
        with np.errstate(over="ignore"):
            return np.column_stack([f(v) for f, v in zip(maps, values.T, strict=True)]).ravel()

    return {
        "component": np.repeat(np.arange(len(theta)), len(names)),
        "parameter": np.tile([name for name, _ in names], len(theta)),
        "estimate": reported(links),
        "standard_error": reported(links, slope=True) * errors.ravel(),
        "lower": reported(links - margin),
        "upper": reported(links + margin),
    }


def format_parameters(table: dict[str, Array], level: float) -> str:
    rows = []
    for component, name, estimate, error, lower, upper in zip(*table.values(), strict=True):
        known = np.isfinite(error) and error > 0
        # Show enough digits that an estimate far from zero still moves within its interval.
        digits = int(np.clip(np.log10(abs(estimate) / error + 1) + 3, 4, 15)) if known else 4
        interval = f"[{lower:.{digits}g}, {upper:.{digits}g}]" if known else "-"
        rows.append(
            [
                f"{component}  {name}",
                f"{estimate:.{digits}g}",
                f"{error:.3g}" if known else "-",
                interval,
            ]
        )
    text = format_table(["component", "estimate", "std. error", f"{100 * level:g}% interval"], rows)
    if np.isnan(table["standard_error"]).any():
        text += "\n-: no standard error, as the estimate is on a bound or not determined."
    return text
