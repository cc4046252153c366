"""The text of a fitted mixture's summary."""

from itertools import compress

from ..._text import Report, count_of
from .intervals import interval_notes
from .left_out import left_out_notes
from .protocol import Mixture


def summarize(mixture: Mixture, confidence_level: float) -> str:
    """Return the heading, the table of estimates, and any notes on them."""
    criteria = mixture._training_criteria()
    state = "converged" if mixture.converged_ else "DID NOT CONVERGE"
    heading = (
        f"{type(mixture).__name__}: {count_of(len(mixture.weights_), 'component')}, "
        f"{size_in_words(mixture)}, {state}\n"
        f"log-likelihood {mixture.log_likelihood_:.3f}, "
        f"{count_of(mixture.n_parameters_, 'parameter')}, "
        f"AIC {criteria['aic']:.2f}, BIC {criteria['bic']:.2f}, ICL {criteria['icl']:.2f}"
    )
    blocks = mixture._format(mixture.parameter_table(confidence_level), confidence_level)
    return Report.of(heading, "", *blocks, *interval_notes(mixture), *mixture._assumptions())


def size_in_words(mixture: Mixture) -> str:
    """Return the number of observations, or of groups and their rows."""
    if "groups" not in mixture._given:
        return count_of(mixture._n_observations, "observation")
    rows = f" of {count_of(mixture._n_rows, 'row')} in all" if mixture._n_rows else ""
    return count_of(mixture._n_observations, "group") + rows


def common_assumptions(mixture: Mixture) -> list[str]:
    """Return the notes that a fit of any model may need."""
    cells, rows = mixture._missing
    missing = (
        f"Missing: {cells:.1%} of the values, in {rows:.1%} of the rows. They are taken to be "
        "missing at random: whether a value is missing may depend on what was observed, but "
        "not on the value itself."
    )
    sandwich = (
        "The weights are not whole numbers, so they are not frequencies. The standard errors "
        "are sandwich (robust) ones; the likelihood and criteria still take the weights' sum "
        "as n."
    )
    set_aside = (
        f"A maximum whose log-likelihood is higher by {mixture._spurious_gain:.2f} was set aside "
        "as spurious: a few pseudo-observations dissolve it, and so small a lead is common by "
        "chance. This fit includes them, which pulls the variances and the weights towards each "
        "other. shrinkage=0 gives the highest maximum."
    )
    applies = cells, mixture._sandwich, mixture._spurious_gain > 0
    return [*compress([missing, sandwich, set_aside], applies), *left_out_notes(mixture)]
