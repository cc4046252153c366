"""A test's result in words."""

import numpy as np

from .._mixtures.base.view import MixtureView
from .._text import Report, TextTable, count_of
from .protocol import Test


def count_draws(test: Test) -> int:
    return len(getattr(test, "null_distribution_", ()))


def _counted_draws(test: Test) -> int:
    """Return the number of draws that the p-value counts, which is 0 if it is extrapolated."""
    return 0 if test.pvalue_extrapolated_ else count_draws(test)


def at_floor(test: Test) -> bool:
    """Say whether the p-value counts draws, and none of them reached the statistic."""
    return bool(_counted_draws(test) and test.pvalue_ <= 1 / (count_draws(test) + 1))


def monte_carlo_error(test: Test) -> float:
    """Return the standard error of a p-value that counts draws; it is 0 for any other."""
    n_draws = _counted_draws(test)
    return float(np.sqrt(test.pvalue_ * (1 - test.pvalue_) / n_draws)) if n_draws else 0.0


def is_close(test: Test, alpha: float) -> bool:
    """Say whether the number of exceedances is within two standard errors of that at ``alpha``."""
    n_draws = count_draws(test)
    if not monte_carlo_error(test):
        return False
    exceedances = test.pvalue_ * (n_draws + 1) - 1
    return bool(abs(exceedances - alpha * n_draws) < 2 * np.sqrt(alpha * (1 - alpha) * n_draws))


def closeness(test: Test, alpha: float) -> list[str]:
    """Return a note if another seed could reverse the decision, or else an empty list."""
    text = (
        f"The decision on {count_of(len(test.estimator_.weights_), 'component')} is close: "
        f"p = {test.pvalue_:.3g} has a Monte Carlo error of {monte_carlo_error(test):.2g}, so "
        "another seed could turn it. Raise n_resamples to settle it."
    )
    return [text] * is_close(test, alpha)


def smaller_replicates(tests: list[Test]) -> list[str]:
    """Return a note if any test's replicates were smaller than the data, or else an empty list."""
    if not (sizes := [test._replicate_size for test in tests if test._replicate_size]):
        return []
    each = " to ".join(f"{size:,}" for size in sorted({min(sizes), max(sizes)}))
    return [
        f"Bootstrap replicates were smaller than the data, with {each} observations each. The null "
        "distribution hardly changes beyond that size. Set n_resamples for full-size replicates."
    ]


def is_coarse(test: Test) -> bool:
    """Say whether more draws would give the p-value more digits."""
    return bool(at_floor(test) or count_draws(test) < test._planned_draws)


def pvalue_text(test: Test) -> str:
    """Return the p-value, marked if it is extrapolated. No simulated p-value is an upper bound."""
    return f"{'≈ ' * test.pvalue_extrapolated_}{test.pvalue_:.3g}"


def describe(test: Test, alpha: float) -> str:
    """Return the hypothesis, the evidence and the conclusion of a fitted test."""
    mixture, words = test.estimator_, test._words
    view = MixtureView(mixture)
    order = count_of(len(mixture.weights_), "component")
    lines: list[str | TextTable] = [
        f"{words['title']} of {view.model}, {view.size}",
        f"Null hypothesis:  {order}",
        f"Alternative:      {words['alternative']}",
        f"Statistic:        {test.statistic_:.3f}",
        f"p-value:          {pvalue_text(test)} ({words['calibration']})",
    ]
    n_draws = count_draws(test)
    if at_floor(test):
        lines.append(
            f"The p-value is at its floor of 1/{n_draws + 1}: no draw reached the statistic. "
            "Raise n_resamples to resolve it further."
        )
    if test.pvalue_extrapolated_:
        lines.append(
            f"The p-value is extrapolated: the statistic lies far past all {n_draws} replicates. "
            "It may be much smaller. Fit this test by itself to count them."
        )
    if n_draws < test._planned_draws:
        lines.append(
            f"The bootstrap stopped early, short of {test._planned_draws}, so the p-value is rough."
        )
    lines += smaller_replicates([test]) + recording_notes([test])
    if getattr(test, "n_failed_", 0):
        lines.append(f"{count_of(test.n_failed_, 'replicate')} failed, and counted as exceedances.")
    if hasattr(test, "component_statistics_") and len(mixture.weights_) > 1:
        columns = {"weight": test._null_weights, "statistic": test.component_statistics_}
        if hasattr(test, "component_pvalues_"):
            columns["p-value"] = test.component_pvalues_
        rows = [
            [str(j), *(f"{value:.3g}" for value in values)]
            for j, values in enumerate(zip(*columns.values(), strict=True))
        ]
        lines += ["", TextTable(["component", *columns], rows)]
        if mixture._penalty is not None:
            lines.append("These are the components of the highest maximum, which the test uses.")
    if test.pvalue_ <= alpha:
        verdict = "rejected"
        meaning = "there are more, or the components do not have the assumed shape"
    else:
        verdict = "not rejected"
        meaning = "the data give no clear evidence of more, though there may be more"
    conclusion = f"At the {100 * alpha:g}% level the hypothesis of {order} is {verdict}:"
    lines += ["", f"{conclusion}\n{meaning}."]
    return Report.of(*lines, *closeness(test, alpha), *view.assumptions, *notes(test))


def notes(test: Test) -> list[str]:
    """Return the warnings that a fitted test's summary repeats."""
    return [f"Note: {note}" for note in test._notes]


def recording_notes(tests: list[Test]) -> list[str]:
    """Say how the replicates imitate the way in which the data seem to have been recorded."""
    notes = []
    if count := max(test._n_rating_scales for test in tests):
        notes.append(
            "The replicates imitate the ends of a rating scale in "
            f"{count_of(count, 'column')}, whose values are coarse or pile up at an end."
        )
    n_heaped = max(test._n_heaped for test in tests)
    if count := max(n_heaped, *(test._n_rounded for test in tests)):
        heaps = f" In {n_heaped}, some heap on round numbers." * bool(n_heaped)
        notes.append(
            f"The values look rounded in {count_of(count, 'column')}, so the bootstrap replicates "
            f"were rounded alike.{heaps}"
        )
    return notes
