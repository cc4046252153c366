"""A selection in words: the answer first, and then the evidence."""

import numpy as np

from .._checks.flatness import SINGLE_OBSERVATION
from .._driver.protocol import Selector, Test
from .._driver.summary import (
    closeness,
    count_draws,
    is_close,
    is_coarse,
    pvalue_text,
    recording_notes,
    smaller_replicates,
)
from .._mixtures.base.view import MixtureView
from .._text import Report, TextTable, count_of
from .criteria import UNLIKE_SHRINKAGE, criteria_columns


def describe_selection(selector: Selector) -> Report:
    """Return the summary of a fitted selector."""
    view = MixtureView(selector.best_estimator_)
    steps = list(zip(selector.tests_, selector._levels, strict=True))
    rows = [
        [
            str(test.estimator_.n_components),
            test.test_name_,
            f"{test.statistic_:.3f}",
            pvalue_text(test),
            "extrapolated" if test.pvalue_extrapolated_ else test.pvalue_method_,
            str(count_draws(test) or "-"),
            f"{'' if test.pvalue_ <= level else 'not '}rejected at {100 * level:g}%"
            + ", close" * is_close(test, level),
        ]
        for test, level in steps
    ]
    header = ["order", "test", "statistic", "p-value", "from", "replicates", "decision"]
    columns = criteria_columns(selector.results_)
    return Report.of(
        answer_of(selector),
        "",
        TextTable(header, rows),
        "",
        TextTable(list(columns), list(zip(*columns.values(), strict=True))),
        "",
        *_table_notes(selector, steps),
        *view.assumptions,
        *_pointer_to_clusters(selector),
        *selector._remarks,
    )


def answer_of(selector: Selector) -> str:
    """Return the paragraph that gives the count, its grounds, and any criterion that differs."""
    steps = list(zip(selector.tests_, selector._levels, strict=True))
    answer = _answer(selector, MixtureView(selector.best_estimator_), steps)
    return " ".join([answer, *_other_opinions(selector)])


def _answer(selector: Selector, view: MixtureView, steps: list[tuple[Test, float]]) -> str:
    """Return the count and its grounds."""
    order, rule, stop = selector.n_components_, selector.selected_by_, selector._obstacle
    by_order = {test.estimator_.n_components: test for test, _ in steps}
    levels = {level for _, level in steps}
    level = f"the {100 * max(levels):g}% level" if len(levels) == 1 else "the levels below"
    names = " and ".join(dict.fromkeys(test.test_name_ for test in by_order.values()))
    tests = f"Tests of {view.model} on {view.size} ({names}, at {level})"
    selected = f"Selected: {count_of(order, 'component')}"
    selected += " besides a point mass" * selector._besides_point_masses
    rejected = f"rejected every number of components up to {max(by_order)}"
    if len(by_order) == 1:
        rejected = f"rejected {count_of(max(by_order), 'component')}"
    if skipped := sorted(set(range(min(by_order), max(by_order))) - set(by_order)):
        rejected = f"rejected every number of components that was tested, up to {max(by_order)}"
    if rule == "test":
        grounds = f"did not reject {count_of(order, 'component')} ({_p(by_order[order])})"
        if order - 1 in by_order:
            grounds = (
                f"rejected {count_of(order - 1, 'component')} ({_p(by_order[order - 1])}) but not "
                f"{order} ({_p(by_order[order])})"
            )
        answer = f"{selected}, by the test.\n{tests} {grounds}."
    elif rule == "icl":
        fitted = selector.results_["order"]
        why = "That is usual when groups do not have exactly the assumed shape."
        answer = (
            f"{selected}, by ICL and not by a test.\n{tests} {rejected}. "
            + (f"They could not go on, as {stop}." if stop else why)
            + f" So the count is the one from {fitted[0]} to {fitted[-1]} with the lowest "
            "integrated completed likelihood (ICL), and has no p-value."
            + " ICL was still improving, so there may be more."
            * (order == int(fitted[-1]))
        )
    elif order in by_order:
        answer = (
            f"No order is selected.\n{tests} {rejected}, where the search ended. The methods use "
            f"the fit of {order}, which the data reject too."
        )
    else:
        answer = (
            f"{selected}, where the search stopped, and not by a test.\n{tests} {rejected}; "
            f"{order} could not be tested, as {stop}."
        )
    if skipped:
        answer += (
            f" Orders {skipped[0]} to {skipped[-1]} were not tested, as {skipped[-1] + 1} groups "
            "stand so clearly apart that fewer cannot fit."
        )
        answer += " The further components may only describe their shape." * (
            order > skipped[-1] + 1
        )
    n_piles = selector._n_on_point_masses
    if n_piles == order:
        answer += " Each component has a point mass in most of its rows, and may be no group."
    elif n_piles:
        answer += (
            f" The count includes {count_of(n_piles, 'component')} on a point mass, which is no "
            f"group; that leaves {count_of(order - n_piles, 'other')}."
        )
    if order > 1 and (n_single := int(np.sum(view.sizes < SINGLE_OBSERVATION))):
        answer += f" The count includes {count_of(n_single, 'component')} of a single observation."
    return answer


def _p(test: Test) -> str:
    return f"p {'' if test.pvalue_extrapolated_ else '= '}{pvalue_text(test)}"


def _other_opinions(selector: Selector) -> list[str]:
    """Say where BIC or ICL prefers another of the fitted orders, and what that usually means."""
    results, order = selector.results_, selector.n_components_
    best = {name: results["order"][np.argmin(results[name.lower()])] for name in ("BIC", "ICL")}
    if not (others := {name: own for name, own in best.items() if own != order}):
        return []
    opinions = " and ".join(f"{name} prefers {own}" for name, own in others.items())
    if best["BIC"] == best["ICL"]:
        opinions = f"BIC and ICL prefer {best['BIC']}"
    if max(others.values()) > order:
        meaning = "the further components describe the shape of a group, or overlap with one"
    elif "BIC" in others:
        meaning = "the further components are small or overlap others, and may be no groups"
    else:
        meaning = "some components overlap, so that rows cannot be assigned to them with confidence"
    return [f"{opinions}, which usually means that {meaning}."]


def _pointer_to_clusters(selector: Selector) -> list[str]:
    """Point to ClusterSelector where the components may outnumber the clusters."""
    mixture, results = selector.best_estimator_, selector.results_
    by_icl = results["order"][np.argmin(results["icl"])]
    overlap = selector.selected_by_ != "test" or by_icl < selector.n_components_
    if not (overlap and hasattr(mixture, "covariance_type_") and mixture.n_features_in_ > 1):
        return []
    return ["To count separate clusters of any shape, use ClusterSelector."]


def _table_notes(selector: Selector, steps: list[tuple[Test, float]]) -> list[str]:
    """Return what a reader needs to know about the two tables."""
    tests, notes = selector.tests_, []
    if any(map(is_coarse, tests)):
        remedy = "raise n_resamples" if selector.test_all else "pass test_all=True"
        notes.append(f"Bootstrap p-values are rough. For more digits, {remedy}.")
    notes += smaller_replicates(tests)
    notes += [text for step in steps for text in closeness(*step)]
    notes += recording_notes(tests)
    if np.ptp(selector.results_.get("shrinkage", [0])):
        notes.append(f"{UNLIKE_SHRINKAGE} The p-values hold.")
    return notes
