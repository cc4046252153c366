"""Floor and ceiling effects in repeated measurements.

People at an end of the scale cannot change or vary, so they look like a class of their own. No
density compares with the probability of a pile, so this cause is named without a competing model.
"""

import numpy as np

from .._data.guesses import is_pile
from .._driver.advice import UserCall
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.normal_regression import NormalMixtureRegression


def floor_and_ceiling_effects(mixture: BaseMixture, call: UserCall) -> str:
    """Describe piles at the ends of a normal regression's response, or return ""."""
    if not isinstance(mixture, NormalMixtureRegression) or call.fit_params.get("groups") is None:
        return ""
    # These are all the user's rows, since the search may have left a pile out.
    data = call.read(call.test)[1].data
    if data.groups is None or data.groups.sizes.max() == 1:
        return ""
    (y,), copies = data.units.restore(data.values()), data.row_weights
    piles = {}
    for name, end in (("floor", y.min()), ("ceiling", y.max())):
        if is_pile(count := copies @ (y == end), copies.sum()):
            # The way back from standard units leaves an error that would show in a limit of 0.
            shown = np.round(end, 9 - int(np.log10(np.ptp(y)))) + 0.0
            piles[name] = f"{count / copies.sum():.0%} of y is at its {name} ({shown:.6g})"
    if not piles:
        return ""
    remedy = "Pass that limit as censoring, or measure on a wider scale."
    if mixture.censoring is not None:
        remedy = "censoring allows for that, but not for people who differ by degree."
    elif mixture.random_effects is not None or mixture.power_transform:
        remedy = "This model takes no censoring. Fit a censored growth model, as with lcmm in R."
    return (
        f"Components may be a {' or '.join(piles)} effect, and not groups: "
        f"{', and '.join(piles.values())}. People there can neither change nor vary, which adds "
        f"classes. {remedy}"
    )
