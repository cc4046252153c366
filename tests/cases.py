"""One small two-component example of every model, for tests that hold for all of them."""

import numpy as np
from scipy import stats
from scipy.special import expit

from sklearn_mixtest import (
    BinomialMixture,
    BinomialMixtureRegression,
    ExponentialMixture,
    NormalMixture,
    NormalMixtureRegression,
    PoissonMixture,
)

ONE_COLUMN = ["normal", "tied", "known", "poisson", "binomial", "exponential", "censored"]
REGRESSIONS = ["lines", "shared lines", "censored lines", "logistic", "grouped"]
SEVERAL_COLUMNS = ["full 2", "tied 2", "diag 2", "spherical 2", "poisson 2", "binomial 2"]
ALL = ONE_COLUMN + REGRESSIONS + SEVERAL_COLUMNS


def case(name, n=160, seed=0):
    """Return an unfitted two-component estimator, and the arguments of its ``fit``."""
    rng = np.random.default_rng(seed)
    second = rng.random(n) < 0.4
    if name in REGRESSIONS:
        return _regression(name, second, rng)
    kind, width = name.split()[0], 1 + name.endswith("2")
    second = np.repeat(second[:, None], width, axis=1)
    if kind == "poisson":
        return PoissonMixture(2, random_state=0), {"X": rng.poisson(2 + 9 * second)}
    if kind == "binomial":
        X = rng.binomial(15, 0.2 + 0.5 * second)
        return BinomialMixture(2, n_trials=15, random_state=0), {"X": X}
    if kind == "exponential":
        return ExponentialMixture(2, random_state=0), {"X": rng.exponential(1 + 24 * second)}
    params = {"normal": {}, "known": {"variance": 1.0}, "censored": {"censoring": (-0.7, 6)}}.get(
        kind, {"covariance_type": kind}
    )
    return NormalMixture(2, random_state=0, **params), {"X": rng.normal(5.0 * second)}


def _regression(name, second, rng):
    X = rng.normal(size=(len(second), 2))
    if name.endswith("lines"):
        shared = {"shared_features": [1], "equal_variance": True} if name == "shared lines" else {}
        shared |= {"censoring": (-1, 7)} if name == "censored lines" else {}
        y = rng.normal(5 * second + (1 + second) * X[:, 0] - X[:, 1])
        return NormalMixtureRegression(2, random_state=0, **shared), {"X": X, "y": y}
    data = {"X": X, "trials": rng.integers(15, 30, len(X))}
    if name == "grouped":
        data["groups"] = np.arange(len(X)) // 3
        second = second[data["groups"]]
    data["y"] = rng.binomial(data["trials"], expit(-1 + 2 * second + 0.5 * X[:, 0]))
    return BinomialMixtureRegression(2, shared_features=[1], random_state=0), data


def rows_of(data, index):
    return {name: values[index] for name, values in data.items()}


def naive_log_likelihood(model, X, y=None, trials=None, groups=None):
    """Compute the log-likelihood from the public attributes, with scipy.stats."""
    X = np.reshape(X, (len(X), -1))
    columns = [_log_density(model, j, X, y, trials) for j in range(len(model.weights_))]
    if groups is not None:
        columns = [np.bincount(groups, column) for column in columns]
    return np.log(np.exp(np.column_stack(columns)) @ model.weights_).sum()


def _censored(law, x, limits):
    lower, upper = limits or (-np.inf, np.inf)
    return np.select([x <= lower, x >= upper], [law.logcdf(lower), law.logsf(upper)], law.logpdf(x))


def _log_density(model, j, X, y, trials):
    if hasattr(model, "coef_"):
        line = model.intercept_[j] + X @ model.coef_[j]
        if trials is not None:
            return stats.binom.logpmf(y, trials, expit(line))
        return _censored(stats.norm(line, np.sqrt(model.variances_[j])), y, model.censoring)
    if getattr(model, "censoring", None):
        law = stats.norm(model.means_[j, 0], np.sqrt(model.covariances_[j, 0, 0]))
        return _censored(law, X[:, 0], model.censoring)
    if hasattr(model, "means_"):
        covariance = (
            model.covariances_ if model.covariance_type == "tied" else model.covariances_[j]
        )
        return stats.multivariate_normal.logpdf(X, model.means_[j], covariance)
    if hasattr(model, "rates_"):
        return stats.poisson.logpmf(X, model.rates_[j]).sum(axis=1)
    if hasattr(model, "scales_"):
        return stats.expon.logpdf(X, scale=model.scales_[j]).sum(axis=1)
    return stats.binom.logpmf(X, model.n_trials, model.probabilities_[j]).sum(axis=1)


def solved(name, **kwargs):
    """Return a case's problem, and the solver's fit of it."""
    from sklearn_mixtest._solver.fit import fit_mixture

    estimator, data = case(name, **kwargs)
    X, y = data.pop("X"), data.pop("y", None)
    problem = estimator._prepare(X, y, None, data)
    return problem, fit_mixture(problem.family, problem.sample, 2, estimator._settings())
