"""Warnings about a fit of survival times."""

import numpy as np

from .._data.dataset import Dataset
from .._data.follow_up import LifeTable
from .._families.components.survival import Survival
from .._families.components.weibull import LEAST_SHAPE, Weibull
from .._families.options.base import View
from .._families.options.cured import Cured
from .._typing import Warnings
from ..exceptions import ShortFollowUpWarning

# A component with fewer events than this has no estimate of its scale.
_LEAST_EVENTS = 0.5
# The follow-up ends where so many rows are left, since fewer cannot show a plateau. It is too short
# if a larger share than _MOST_OUTLASTING of those who are not cured would outlast it.
_LEAST_AT_RISK, _MOST_OUTLASTING = 10, 0.05


def without_events(family: Survival, view: View, data: Dataset) -> str | None:
    """Describe a component that holds only censored rows."""
    events = (view.mass @ family.events(view.columns)[0].T).min(axis=1)
    if not (lacking := (events < _LEAST_EVENTS) & (view.mass.sum(axis=1) > 1)).any():
        return None
    return (
        f"Component {np.argmax(lacking)} has almost no events, so the data determine its weight, "
        "but not its scale. It may be a cure fraction: use cure=True with one component fewer."
    )


def weibull_at_a_bound(family: Weibull, view: View, data: Dataset) -> str | None:
    """Describe a shape that a bound holds."""
    log_sigma = view.params[0, :, family.n_columns :]
    least = family.lower_at(view.params, view.lower)[0, :, family.n_columns :]
    held = (log_sigma <= least + 1e-3) | (log_sigma >= -np.log(LEAST_SHAPE) - 1e-3)
    if not (held := held.any(axis=1) & (view.mass.sum(axis=1) > _LEAST_EVENTS)).any():
        return None
    remedy = "Use fewer components" + ("." if family.equal_shape else ", or equal_shape=True.")
    return (
        f"The shape of component {np.argmax(held)} is a bound and not an estimate, as happens when "
        f"a component rests on a few close or tied times. {remedy}"
    )


def short_follow_up(views: list[View], data: Dataset) -> Warnings:
    """Warn if a cure fraction is fitted, and the others' events are not over when follow-up is."""
    if not any(view.family.has(Cured) for view in views) or data.block("event").all():
        return
    table = LifeTable.of(data.block("response")[0], data.block("event")[0], data.row_weights)
    at_risk, inner = table.at_risk, views[0]
    end = table.times[at_risk >= min(_LEAST_AT_RISK, at_risk[0] / 2)][-1]
    log_survival = inner.family.evaluate(inner.params, np.array([[[end], [0.0]]]))[0][0, :, 0]
    outlasting = np.average(np.exp(log_survival), weights=views[-1].mass.sum(axis=1))
    # If hardly anyone is left in the end, there is no cure to be in doubt about.
    if min(outlasting, table.survival()[-1]) > _MOST_OUTLASTING:
        yield ShortFollowUpWarning(
            "The follow-up is too short to tell a cure from a long survival: by "
            f"{end * data.units.scale[0]:.4g}, after which few rows are followed, "
            f"{outlasting:.0%} of those who are not cured have had no event yet. So cure_weight_ "
            "rests on the assumed shape. Report survival_function within the follow-up instead."
        )
