"""The populations that simulations draw from. They share no code with the package."""

import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import expit
from scipy.stats import ortho_group, zscore

DISTRIBUTIONS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "lognormal": lambda rng, size: rng.lognormal(0, 0.7, size),
    "gamma(3)": lambda rng, size: rng.gamma(3, size=size),
    "Weibull(1.7)": lambda rng, size: rng.weibull(1.7, size),
    "Gumbel": lambda rng, size: rng.gumbel(size=size),
    "ex-Gaussian": lambda rng, size: rng.normal(6, size=size) + rng.exponential(2, size),
    "log-logistic": lambda rng, size: np.exp(rng.logistic(0, 0.25, size)),
    "beta(2, 5)": lambda rng, size: rng.beta(2, 5, size),
    "t(5)": lambda rng, size: rng.standard_t(5, size),
    "Laplace": lambda rng, size: rng.laplace(size=size),
}
JOINT_DISTRIBUTIONS = {
    "multivariate t(5)": lambda rng, size: (
        rng.normal(size=size) / np.sqrt(rng.chisquare(5, (size[0], 1)) / 5)
    ),
}


@dataclass(frozen=True)
class Model:
    """A mixture, and how its sample is drawn and recorded."""

    family: str  # normal, poisson, binomial, exponential, logistic or answers
    means: tuple[float, ...]  # or rates, probabilities, scales, intercepts
    n: int = 200
    weights: tuple[float, ...] | None = None
    sds: tuple[float, ...] | None = None
    slopes: tuple[float, ...] | None = None  # one per component, on every regressor
    regressors: str = "normal"  # or dummy, skewed, or the time of a group's visits
    width: int = 1  # the number of regressors, or else of columns
    trials: int | None = None
    step: float | None = None  # round to multiples of this; with counts, it rounds their exposure
    stay: float | None = None  # the probability that a hidden Markov state is kept
    # In several columns, the means lie along the "diagonal", along the first "axis", or at
    # "corners", each on an axis of its own; "crossed" stretches the axes in place of moving.
    layout: str = "diagonal"
    down: bool = False  # round down, and not to the nearest
    heaps: tuple[float, float] | None = None  # a coarser step, and the share rounded to it
    limits: tuple[float, float] | None = None  # censor here
    # The noise is one of DISTRIBUTIONS, in each column apart, or one of JOINT_DISTRIBUTIONS.
    distribution: str = "normal"
    exponentiated: bool = False
    dispersion: float | None = (
        None  # of counts, from a gamma or, by `distribution`, a lognormal factor
    )
    exposed: bool = False  # counts have an exposure that varies
    missing: float | None = None  # the probability that a value is missing
    items: int | None = None  # each column is the mean of so many five-point items
    item_noise: float = 0.8
    correlated: bool = False  # mix the columns by a fixed matrix
    group_size: int | None = None  # so many rows in turn share a component
    tilt: float | None = None  # log-odds that a covariate adds to each further component
    personal: tuple[float, float] | None = None  # sds of each group's own intercept and slope
    correlation: float | None = None  # between all columns, within a component
    zeros: float | None = None  # the probability of an extra zero
    scored: str | None = None  # the means of items become a "sum" or a "z-score"
    measured: int = 0  # so many columns of answers, from the first, are normal

    def __str__(self) -> str:
        parts = [self.family]
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if isinstance(value, tuple):
                parts.append(f"{field.name} " + "/".join(f"{item:.3g}" for item in value))
            elif field.name != "n" and value != field.default:
                # The seeds derive from this text, so a field keeps its first label.
                parts.append(f"{field.name.replace('distribution', 'law')} {value}")
        return "; ".join(parts)

    def seed(self, run: int) -> list[int]:
        return [zlib.crc32(f"{self} {self.n}".encode()), run]

    def test_seed(self, run: int) -> int:
        """Return a seed for the test's own draws, which differs between populations."""
        return (self.seed(run)[0] << 24) + run + 1

    def draw(self, run: int) -> tuple[Any, Any, dict[str, Any]]:
        """Return X, y and the other arguments of ``fit`` for one run."""
        rng = np.random.default_rng(self.seed(run))
        labels = rng.choice(len(self.means), self.n, p=self.weights)
        if self.stay is not None:
            redrawn = np.flatnonzero(np.r_[True, rng.random(self.n - 1) >= self.stay])
            labels = np.repeat(labels[redrawn], np.diff(np.r_[redrawn, self.n]))
        structure = {}
        if self.tilt is not None:
            z = structure["covariates"] = rng.normal(size=self.n)
            log_odds = self.tilt * np.outer(z, range(len(self.means)))
            labels = (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=1)
        if self.group_size is not None:
            groups = structure["groups"] = np.arange(self.n) // self.group_size
            labels = labels[groups]
        X, y, row_data = self._observe(labels, rng)
        return X, y, row_data | structure

    def _observe(self, labels: Any, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
        mean = np.array(self.means, dtype=float)[labels]
        sd = np.array(self.sds or np.ones(len(self.means)))[labels]
        if self.slopes is not None:
            X = self._design(rng)
            mean += X.sum(axis=1) * np.array(self.slopes)[labels]
            if self.personal is not None:
                own = rng.normal(0, self.personal, (self.n // self.group_size, 2))
                mean += (own.repeat(self.group_size, axis=0) * np.c_[np.ones(self.n), X]).sum(
                    axis=1
                )
            if self.family == "logistic":
                return X, rng.binomial(self.trials, expit(mean)), {"trials": self.trials}
            if self.family == "poisson":
                return X, *self._counts(np.exp(mean), rng)
            return X, self._record(rng, rng.normal(mean, sd)), {}
        mean, size = mean[:, None], (self.n, self.width)
        if self.family == "normal":
            return self._record(rng, self._cloud(labels, mean, sd[:, None], rng)), None, {}
        if self.family == "answers":
            return self._with_missing(self._answers(labels[:, None], mean, rng), rng), None, {}
        if self.family == "poisson":
            X, row_data = self._counts(np.broadcast_to(mean, size), rng)
            return X, None, row_data
        if self.family == "binomial":
            return rng.binomial(self.trials, mean, size), None, {}
        return self._record(rng, getattr(rng, self.family)(mean, size)), None, {}

    def _cloud(self, labels: Any, mean: Any, sd: Any, rng: np.random.Generator) -> Any:
        if self.layout != "diagonal":
            axis = np.eye(self.width)[
                (labels - (self.layout == "corners")) % self.width * (self.layout != "axis")
            ]
            mean, sd = mean * axis, sd**axis if self.layout == "crossed" else sd
        noise = (DISTRIBUTIONS | JOINT_DISTRIBUTIONS)[self.distribution](rng, (self.n, self.width))
        if shared := self.correlation:
            noise = np.sqrt(1 - shared) * noise + np.sqrt(shared) * rng.normal(size=(self.n, 1))
        X = mean + sd * noise
        if self.correlated:
            fixed = np.random.default_rng(self.width)
            turns = ortho_group.rvs(self.width, 2, fixed)
            X = X @ (turns[0] * np.geomspace(0.5, 3, self.width)) @ turns[1]
        if self.items is not None:
            answers = X + rng.normal(0, self.item_noise, (self.items, *X.shape))
            X = np.clip(np.round(answers), 1, 5).mean(axis=0)
            X = {None: X, "sum": (X * self.items).round(), "z-score": zscore(X)}[self.scored]
        X = self._with_missing(X, rng)
        return np.exp(X) if self.exponentiated else X

    def _with_missing(self, X: Any, rng: np.random.Generator) -> Any:
        if self.missing is not None:
            missing = rng.random(X.shape) < self.missing
            X[missing & ~missing.all(axis=1, keepdims=True)] = np.nan
        return X

    def _answers(self, labels: Any, mean: Any, rng: np.random.Generator) -> Any:
        """Class k has its probability on every kth item, and the opposite on the rest."""
        probabilities = np.where(np.arange(self.width) % np.maximum(labels, 1), 1 - mean, mean)
        X = 1.0 * rng.binomial(self.trials, probabilities)
        X[:, : self.measured] = rng.normal(3 * probabilities[:, : self.measured])
        return X

    def _counts(self, mean: Any, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
        row_data = {}
        if self.exposed:
            row_data["exposure"] = self._record(rng, rng.lognormal(0, 0.5, self.n))
        mean = (mean.T * row_data.get("exposure", 1)).T
        if self.dispersion and self.distribution == "lognormal":
            mean = mean * rng.lognormal(0, np.sqrt(np.log1p(self.dispersion)), mean.shape)
        elif self.dispersion:
            mean = mean * rng.gamma(1 / self.dispersion, self.dispersion, mean.shape)
        if self.zeros is not None:
            mean = (mean.T * (rng.random(self.n) >= self.zeros)).T
        return rng.poisson(mean), row_data

    def _design(self, rng: np.random.Generator) -> Any:
        if self.regressors == "time":
            return np.arange(self.n)[:, None] % self.group_size * 1.0
        X = rng.normal(size=(self.n, self.width))
        return {"normal": X, "dummy": (X > 0.5) * 1.0, "skewed": np.exp(X)}[self.regressors]

    def _record(self, rng: np.random.Generator, exact: Any) -> Any:
        values = exact
        if self.step is not None:
            values = self.step * (np.floor if self.down else np.round)(exact / self.step)
        if self.heaps is not None:
            step, share = self.heaps
            values = np.where(
                rng.random(exact.shape) < share, step * np.round(exact / step), values
            )
        return values if self.limits is None else np.clip(values, *self.limits)
