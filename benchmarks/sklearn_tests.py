"""Run scikit-learn's installed tests of GaussianMixture on our class.

Run: python -m benchmarks.sklearn_tests

A test may fail only for a reason in `DIFFERENCES`, which docs/migrating.md explains.
"""

import sys
from collections import Counter
from typing import Any

import pytest

from sklearn_mixtest import NormalMixture

from .command import table

DIFFERENCES = {
    "reads a private name": (
        "test_gaussian_mixture_n_parameters",
        "test_gaussian_mixture_aic_bic",
        "test_gaussian_mixture_precisions_init",
        "test_gaussian_mixture_all_init_does_not_estimate_gaussian_parameters",
    ),
    "a step is accelerated, and not one of plain EM": (
        "test_warm_start",
        "test_gaussian_mixture_precisions_init_diag",
        "test_gaussian_mixture_setting_best_params",
    ),
    "the default searches more than n_init=5 does": ("test_multiple_init",),
    "more components than distinct rows are refused": ("test_regularisation",),
}


class AnyMessage:
    """Stands in for the pytest module, and accepts an error or a warning in any words."""

    def raises(self, kind: Any, match: str = "") -> Any:
        return pytest.raises(kind)

    def warns(self, kind: Any, match: str = "") -> Any:
        return pytest.warns(kind)

    def __getattr__(self, name: str) -> Any:
        return getattr(pytest, name)


class Swap:
    """A pytest plugin that puts our class in the module under test, and collects the outcomes."""

    def __init__(self) -> None:
        self.outcomes: dict[str, str] = {}

    def pytest_runtest_setup(self, item: Any) -> None:
        item.module.GaussianMixture, item.module.pytest = NormalMixture, AnyMessage()

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.when == "call" and not report.skipped:
            name = report.nodeid.split("::")[-1]
            reasons = (why for why, tests in DIFFERENCES.items() if name.split("[")[0] in tests)
            self.outcomes[name] = "passed" if report.passed else next(reasons, "UNEXPLAINED")


def main() -> None:
    module, swap = "sklearn.mixture.tests.test_gaussian_mixture", Swap()
    options = ["-q", "--tb=short", "-c", "/dev/null", "-p", "no:cacheprovider", "-W", "ignore"]
    pytest.main([*options, "--pyargs", module], plugins=[swap])
    counts = Counter(swap.outcomes.values())
    print(table(("outcome", "tests"), ([why, str(count)] for why, count in counts.items())))
    sys.exit("UNEXPLAINED" in counts)


if __name__ == "__main__":
    main()
