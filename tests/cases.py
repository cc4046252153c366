"""One small two-component example of every model, for tests that hold for all of them."""

import numpy as np
from scipy import stats
from scipy.special import boxcox, expit

from sklearn_mixtest import (
    BinomialMixture,
    BinomialMixtureRegression,
    ExponentialMixture,
    NegativeBinomialMixture,
    NormalMixture,
    NormalMixtureRegression,
    PoissonMixture,
    StudentMixture,
    WeibullMixture,
)

ONE_COLUMN = ["normal", "tied", "known", "poisson", "binomial", "exponential", "censored"]
REGRESSIONS = ["lines", "shared lines", "censored lines", "logistic", "grouped", "random lines"]
SEVERAL_COLUMNS = [
    "full 2",
    "tied 2",
    "diag 2",
    "tied_diag 2",
    "spherical 2",
    "poisson 2",
    "binomial 2",
]
SHAPED = [
    "student",
    "box-cox",
    "yeo-johnson student",
    "overdispersed",
    "student 2",
    "box-cox 2",
    "overdispersed 2",
    "poisson zeros",
    "overdispersed zeros 2",
]
EXPOSED = ["exposed poisson", "exposed overdispersed"]
INCOMPLETE = [
    f"{kind} missing 3"
    for kind in (
        "full",
        "tied",
        "diag",
        "tied_diag",
        "spherical",
        "known",
        "student",
        "box-cox",
        "poisson",
        "binomial",
        "exponential",
        "overdispersed",
    )
]
SURVIVAL = ["weibull cure events", "weibull free events", "exponential events", "weibull missing 3"]
ALL = ONE_COLUMN + REGRESSIONS + SEVERAL_COLUMNS + SHAPED + EXPOSED + INCOMPLETE + SURVIVAL


def case(name, n=160, seed=0):
    """Return an unfitted two-component estimator, and the arguments of its ``fit``."""
    rng = np.random.default_rng(seed)
    second = rng.random(n) < 0.4
    if name in REGRESSIONS:
        return _regression(name, second, rng)
    words = name.split()
    second = np.repeat(second[:, None], int(name[-1]) if name[-1].isdigit() else 1, axis=1)
    exposure = {"exposure": rng.uniform(0.5, 3, n)} if words[0] == "exposed" else {}
    model, data = _density(words[len(exposure) :], second, rng, **exposure)
    if "zeros" in words:
        model.set_params(zero_inflated=True)
        data["X"] *= rng.random((n, 1)) < 0.8
    if "events" in words:
        times = np.where(rng.random(n) < 0.2 * ("cure" in words), np.inf, data["X"][:, 0])
        ends = rng.uniform(20, 100, n)
        data = {"X": np.minimum(times, ends)[:, None], "event": times <= ends}
    if "missing" in words:
        missing = rng.random(second.shape) < 0.2
        data["X"] = np.where(missing & ~missing.all(axis=1, keepdims=True), np.nan, data["X"])
    return model, data | exposure


def _density(words, second, rng, exposure=1.0):
    kind, exposure = words[0], np.reshape(exposure, (-1, 1))
    if kind == "overdispersed":
        X = rng.poisson(exposure * rng.gamma(8, 0.5 + 4 * second))
        return NegativeBinomialMixture(2, random_state=0), {"X": X}
    if kind == "box-cox":
        return NormalMixture(2, power_transform=kind, random_state=0), {
            "X": rng.normal(6 + 6.0 * second) ** 3
        }
    if "student" in words:
        X = rng.standard_t(4, second.shape) + 8 * second
        power = {"power_transform": kind} if kind != "student" else {}
        return StudentMixture(2, random_state=0, **power), {"X": X}
    if kind == "poisson":
        return PoissonMixture(2, random_state=0), {"X": rng.poisson(exposure * (2 + 9 * second))}
    if kind == "binomial":
        X = rng.binomial(15, 0.2 + 0.5 * second)
        return BinomialMixture(2, n_trials=15, random_state=0), {"X": X}
    if kind == "weibull":
        model = WeibullMixture(2, equal_shape="free" not in words, cure="cure" in words)
        return model, {"X": rng.weibull(2, second.shape) * (1 + 24 * second)}
    if kind == "exponential":
        return ExponentialMixture(2, random_state=0), {"X": rng.exponential(1 + 24 * second)}
    params = {"normal": {}, "known": {"variance": 1.0}, "censored": {"censoring": (-0.7, 6)}}.get(
        kind, {"covariance_type": kind}
    )
    return NormalMixture(2, random_state=0, **params), {"X": rng.normal(5.0 * second)}


def _regression(name, second, rng):
    X = rng.normal(size=(len(second), 2))
    if name == "random lines":
        groups = np.arange(len(X)) // 4
        own = rng.normal(size=(2, len(X)))[:, groups]
        y = rng.normal(8 * second[groups] + own[0] + own[1] * X[:, 0] - X[:, 1])
        model = NormalMixtureRegression(2, random_effects=[0], random_state=0)
        return model, {"X": X, "y": y, "groups": groups}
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


def naive_log_likelihood(model, X, y=None, trials=None, groups=None, exposure=1.0, event=None):
    """Compute the log-likelihood from the public attributes, with scipy.stats."""
    X = np.reshape(X, (len(X), -1))
    if event is not None:
        shapes, cured = getattr(model, "shapes_", 1), getattr(model, "cure_weight_", 0)
        parts = stats.weibull_min(shapes, scale=model.scales_)
        own = model.weights_ @ np.where(event, parts.pdf(X.T), parts.sf(X.T))
        return np.log((1 - cured) * own + cured * np.logical_not(event)).sum()
    columns = [_log_density(model, j, X, y, trials, exposure) for j in range(len(model.weights_))]
    if hasattr(model, "random_covariance_"):
        columns = np.transpose(
            [_person(model, X[groups == g], y[groups == g]) for g in set(groups)]
        )
    elif groups is not None:
        columns = [np.bincount(groups, column) for column in columns]
    elif zero := getattr(model, "zero_weight_", 0):
        columns = np.log((1 - zero) * np.exp(columns) + zero * ~np.nan_to_num(X).any(axis=1))
    return np.log(np.exp(np.column_stack(columns)) @ model.weights_).sum()


def _person(model, X, y):
    Z = np.column_stack([np.ones(len(X)), X[:, model.random_effects]])
    between = Z @ model.random_covariance_ @ Z.T
    return [
        stats.multivariate_normal.logpdf(
            y, intercept + X @ slopes, between + noise * np.eye(len(y))
        )
        for intercept, slopes, noise in zip(
            model.intercept_, model.coef_, model.variances_, strict=True
        )
    ]


def _censored(distribution, x, limits):
    lower, upper = limits or (-np.inf, np.inf)
    tails = [distribution.logcdf(lower), distribution.logsf(upper)]
    return np.select([x <= lower, x >= upper], tails, distribution.logpdf(x))


def _log_density(model, j, X, y, trials, exposure):
    if hasattr(model, "coef_"):
        predictor = model.intercept_[j] + X @ model.coef_[j]
        if trials is not None:
            return stats.binom.logpmf(y, trials, expit(predictor))
        return _censored(stats.norm(predictor, np.sqrt(model.variances_[j])), y, model.censoring)
    if getattr(model, "censoring", None):
        distribution = stats.norm(model.means_[j, 0], np.sqrt(model.covariances_[j, 0, 0]))
        return _censored(distribution, X[:, 0], model.censoring)
    if hasattr(model, "means_"):
        return _elliptical(model, j, X)
    if hasattr(model, "rates_"):
        mean = model.rates_[j] * np.reshape(exposure, (-1, 1))
        size = 1 / np.maximum(getattr(model, "dispersions_", 0 * model.rates_)[j], 1e-300)
        overdispersed = stats.nbinom.logpmf(X, np.minimum(size, 1e9), size / (size + mean))
        return np.nansum(np.where(size > 1e9, stats.poisson.logpmf(X, mean), overdispersed), axis=1)
    if hasattr(model, "shapes_"):
        return np.nansum(stats.weibull_min.logpdf(X, model.shapes_[j], 0, model.scales_[j]), axis=1)
    if hasattr(model, "scales_"):
        return np.nansum(stats.expon.logpdf(X, scale=model.scales_[j]), axis=1)
    return np.nansum(stats.binom.logpmf(X, model.n_trials, model.probabilities_[j]), axis=1)


def _elliptical(model, j, X):
    """Take one row at a time, with the columns that it has."""
    matrix = model.scales_ if hasattr(model, "df_") else model.covariances_
    matrix = matrix if "tied" in model.covariance_type else matrix[j]
    matrix = matrix if np.ndim(matrix) == 2 else matrix * np.eye(X.shape[1])
    jacobian = 0
    if model.power_transform == "box-cox":
        X, jacobian = boxcox(X, model.lambdas_), (model.lambdas_ - 1) * np.log(X)
    elif model.power_transform:
        jacobian = (model.lambdas_ - 1) * np.sign(X) * np.log1p(np.abs(X))
        X = np.column_stack(list(map(stats.yeojohnson, X.T, model.lambdas_)))
    densities = []
    for row, seen in zip(X, ~np.isnan(X), strict=True):
        given = row[seen], model.means_[j, seen], matrix[np.ix_(seen, seen)]
        df = getattr(model, "df_", np.inf)
        densities.append(
            stats.multivariate_t.logpdf(*given, df)
            if df < np.inf
            else stats.multivariate_normal.logpdf(*given)
        )
    return densities + np.nansum(jacobian + 0 * X, axis=1)


def solved(name, **kwargs):
    """Return a case's problem, and the solver's fit of it."""
    from sklearn_mixtest._solver.fit import fit_mixture

    estimator, data = case(name, **kwargs)
    X, y = data.pop("X"), data.pop("y", None)
    problem = estimator._prepare(X, y, None, data)
    return problem, fit_mixture(problem.family, problem.batch, 2, estimator._settings())
