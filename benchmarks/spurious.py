"""How near the reported fit is to the truth: python -m benchmarks.spurious

The default is set beside the highest maximum (``shrinkage=0``) and scikit-learn's GaussianMixture.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import sklearn_mixtest as mt

from .command import print_tables, table
from .repeats import repeat

# The rule's constants were chosen on runs below 1,000.
RUNS = range(900_000, 900_200)
# A fit is narrow if one component's variance is under this share of another's.
NARROW = 0.05


@dataclass(frozen=True)
class Design:
    """Normal groups that differ along the first column, or lines that differ in intercept."""

    n: int
    means: tuple[float, ...]
    weights: tuple[float, ...] | None = None
    sds: tuple[float, ...] | None = None
    width: int = 1  # columns, or regressors
    slopes: tuple[float, ...] | None = None  # on the first regressor, if the groups are lines
    n_items: int = 0  # yes-or-no columns beside the normal one, for latent classes

    @property
    def truth(self) -> Any:
        """Return each group's weight, mean and standard deviation."""
        k = len(self.means)
        return np.column_stack([self.weights or [1 / k] * k, self.means, self.sds or [1.0] * k])

    def draw(self, run: int) -> tuple[Any, Any, Any]:
        rng, (weights, means, sds) = np.random.default_rng([run, self.n]), self.truth.T
        labels, X = rng.choice(len(means), self.n, p=weights), rng.normal(size=(self.n, self.width))
        if self.slopes is not None:
            lines = means[labels] + np.array(self.slopes)[labels] * X[:, 0]
            return X, rng.normal(lines, sds[labels]), labels
        X *= sds[labels, None]
        X[:, 0] += means[labels]
        items = rng.random((self.n, self.n_items)) < 0.45 + 0.1 * labels[:, None]
        return np.hstack([X, items]), None, labels

    def model(self, **params: Any) -> Any:
        if self.n_items:
            return mt.LatentClassMixture(len(self.means), continuous_features=[0], **params)
        kind = mt.NormalMixture if self.slopes is None else mt.NormalMixtureRegression
        return kind(len(self.means), random_state=0, **params)


DESIGNS = {
    "two groups 2 sd apart": Design(200, (0, 2)),
    "two groups 2.5 sd apart": Design(100, (0, 2.5)),
    "two groups 2 sd apart, in a large sample": Design(2000, (0, 2)),
    "three groups 2.5 sd apart": Design(300, (0, 2.5, 5)),
    "shares of 80% and 20%, 3 sd apart": Design(300, (0, 3), (0.8, 0.2)),
    "sds of 1 and 2, means 4 apart": Design(500, (0, 4), sds=(1, 2)),
    "two groups 2.5 sd apart in four columns": Design(300, (0, 2.5), width=4),
    "three groups 3 sd apart in two columns": Design(200, (0, 3, 6), width=2),
    "parallel lines 2 sd apart": Design(200, (0, 2), width=2, slopes=(1, 1)),
    "parallel lines 2.5 sd apart": Design(200, (0, 2.5), width=2, slopes=(1, 1)),
    "three parallel lines 3 sd apart": Design(300, (0, 3, 6), slopes=(1, 1, 1)),
    "crossing lines": Design(100, (0, 0), slopes=(-1, 1)),
    "two latent classes 2 sd apart, with two weak items": Design(200, (0, 2), n_items=2),
    "a narrow group: 10% with sd 0.05": Design(300, (0, 1), (0.9, 0.1), (1, 0.05)),
    "a narrow group in two columns: 10% with sd 0.1": Design(300, (0, 1), (0.9, 0.1), (1, 0.1), 2),
    "a tight line: 15% with sd 0.05": Design(200, (0, 1), (0.85, 0.15), (1, 0.05), 2, (1, 0.5)),
}


def estimates(fit: Any) -> Any:
    """Return each component's weight, first mean or intercept, and least standard deviation."""
    if hasattr(fit, "covariances_"):
        variances = np.linalg.eigvalsh(fit.covariances_)[:, 0]
    else:
        variances = np.ravel(fit.variances_)
    means = fit.intercept_ if hasattr(fit, "intercept_") else fit.means_[:, 0]
    return np.column_stack([fit.weights_, means, np.sqrt(variances)])


def scores(design: Design, fit: Any, X: Any, y: Any, labels: Any) -> list[float]:
    """Return whether the fit is narrow, its adjusted Rand index, and its squared errors."""
    memberships = fit.predict_proba(X) if y is None else fit.predict_proba(X, y)
    found = estimates(fit)
    matched = linear_sum_assignment(np.eye(len(found))[labels].T @ memberships, maximize=True)[1]
    narrow = found[:, 2].min() ** 2 < NARROW * found[:, 2].max() ** 2
    errors = ((found[matched] - design.truth) ** 2).mean(axis=0)
    return [float(narrow), adjusted_rand_score(labels, memberships.argmax(axis=1)), *errors]


def one_run(design: Design, run: int) -> list[list[float]]:
    X, y, labels = design.draw(run)
    fits = [design.model().fit(X, y), design.model(shrinkage=0).fit(X, y)]
    rows = [scores(design, fit, X, y, labels) for fit in fits]
    if y is None:
        own = X[:, : design.width]
        peer = GaussianMixture(len(design.means), random_state=run).fit(own)
        return [*rows, scores(design, peer, own, None, labels)]
    return [*rows, [np.nan] * len(rows[0])]


def _means(design: Design) -> Any:
    """Return (fits, scores): the default's, the highest maximum's and GaussianMixture's."""
    return repeat(partial(one_run, design), RUNS, "spurious", design).mean(axis=0)


def _shown(values: Any, form: str) -> str:
    return " / ".join("-" if np.isnan(value) else f"{value:{form}}" for value in values)


def labels_and_errors() -> str:
    rows, rand = [], []
    for name, design in DESIGNS.items():
        narrow, index, *squares = _means(design).T
        errors = (_shown(np.sqrt(each), ".2f") for each in squares)
        rows.append([name, f"{design.n:,}", _shown(100 * narrow, ".0f"), _shown(index, ".2f")])
        rows[-1] += errors
        rand += [index] * (design.slopes is None)
    rows.append(["mean, without the lines", "", "", _shown(np.mean(rand, 0), ".2f"), "", "", ""])
    header = "truth", "n", "narrow (%)", "adjusted Rand index", "weight", "mean", "sd"
    return table(header, rows)


if __name__ == "__main__":
    print_tables(__doc__, labels_and_errors)
