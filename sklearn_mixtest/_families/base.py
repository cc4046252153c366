"""What the solver and the tests need from a family of component densities.

Shapes: ``params`` is (runs, components, parameters) and ``columns`` is
(runs or 1, columns, rows). Parameters live on an unbounded scale (log
variances, log rates, logits), so that any step along them is a valid model.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from scipy.special import logit, softmax

from .._data.dataset import Dataset
from .._data.groups import Groups
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import MixtureWarning

TINY = 1e-300
LOG_2PI = float(np.log(2 * np.pi))
# A prior variance this many times the spread inside the components measures
# their distance, not their width, and would inflate every variance.
PRIOR_EXCESS = 100.0


@dataclass(frozen=True)
class Limits:
    """The bounds and penalties of each run."""

    lower: Array  # (runs, components, parameters or 1)
    upper: Array
    strength: Array  # (runs, 1): the variance penalty's a
    prior_variance: Array  # (runs, components, any): its s²
    floor: Array  # (runs, columns), as in Sample
    size: Array  # (runs, 1): the number of observations
    shrinkage: Array  # (runs, 1): imagined rows with the pooled covariance

    def take(self, index: Array | slice) -> "Limits":
        return Limits(*(values[index] for values in vars(self).values()))

    def by_component(self, runs: Array, components: Array) -> "Limits":
        """Return limits for ``runs``, whose components get those of ``components``."""
        index = runs[:, None], components
        own = {name: getattr(self, name)[index] for name in ("lower", "upper", "prior_variance")}
        rest = {name: values[runs] for name, values in vars(self).items() if name not in own}
        return Limits(**own, **rest)


class Family:
    """A family of component densities."""

    n_params: int
    # Which parameters have one value for all components.
    shared: Array
    # How the variance is estimated, if it is a parameter at all.
    variance: Literal["none", "free", "common"] = "none"
    # One response column and no regressors, in a family that the five papers cover.
    one_column: bool = False
    # Whether `moments` exist, so that the sketch may bin the one column.
    binnable: bool = False
    # Regressors whose slopes differ between components; None outside regressions.
    n_slopes: int | None = None
    has_derivatives: bool = True
    # The M-steps that fit one component exactly, or None if it has to be iterated.
    n_exact_steps: int | None = 1
    # The M-steps that turn a partition of the rows into a start.
    n_start_steps: int = 1
    discrete: bool = False
    two_sided_homogeneity: bool = False
    # How a component is whitened before it is cut for a start; None if it has `splits`.
    cut_metric: Literal["full", "diagonal"] | None = None
    # The first child's shares, in the `splits` that start a search.
    split_shares: tuple[float, ...] = (0.5,)
    # If set, the E-step reads `Features` of this precision in place of columns.
    feature_type: np.dtype | None = None
    # Whether `coefficients` give the log-density itself.
    log_linear: bool = True
    # Whether features give `missing_information`, and so serve Newton steps too.
    second_order_features: bool = False
    # If set, an observation is a group of rows, and the rows cannot be cut or reordered.
    groups: Groups | None = None
    # The parameters, at the end, of a model for the weights; theta then holds their average.
    n_membership_params: int = 0
    # Whether the last columns say which values were observed (1) or are missing (0, and zeroed).
    has_gaps: bool = False
    # The structure of the covariance, in families that the split test covers.
    structure: Any = None
    # One response with normal errors, whose log variance is the last parameter.
    normal_errors: bool = False
    # What it is about the model that no limit law covers, if anything.
    lacks_limit_laws: str = ""
    least_strength_for_features: float = 0.0
    # Whether rows with one design are alike, so that a replicate can be drawn as a table.
    tabulable: bool = True

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density less `log_base`, and residuals for the other hooks."""
        raise NotImplementedError

    def log_base(self, columns: Array) -> Array:
        """Return the part of the log-density that is free of parameters."""
        return np.zeros((len(columns), columns.shape[-1]))

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        """Sum what the M-step needs over rows. Entry 0 is the component's count."""
        raise NotImplementedError

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        """Take one M-step from statistics that were gathered at ``params``."""
        raise NotImplementedError

    def neutral(self, sample: Sample) -> Array:
        """Return (data sets, parameters): a point from which M-steps can start."""
        raise NotImplementedError

    def splits(self, params: Array, share: float) -> Array:
        """Return (..., ways, 2, parameters): children that together resemble a parent.

        The first child takes ``share`` of the parent's weight.
        """
        raise NotImplementedError

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        """Redraw the responses of (columns, rows), row i from ``params[labels[i]]``."""
        raise NotImplementedError

    def cdf(self, params: Array, columns: Array) -> Array:
        """Return the distribution function of one continuous response."""
        raise NotImplementedError

    def draw_labels(self, theta: Array, columns: Array, rng: np.random.Generator) -> Array:
        """Draw the component of each observation."""
        return rng.choice(len(theta), (columns.shape[1],), p=np.exp(theta[:, 0]))

    def log_priors(self, theta: Array) -> Array:
        """Return what is added to `evaluate` to give the joint log-density."""
        return theta[..., 0]

    def weight_log_odds(self, theta: Array, data: Dataset) -> Array:
        """Return the log-odds of each component's weight, from log weights of any sum."""
        return np.asarray(logit(softmax(theta[..., 0], axis=-1)))

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array | None:
        """Return (data sets, components, probes, parameters): newcomers worth a look."""
        return None

    def jitter(self, params: Array, uniforms: Array) -> Array:
        """Move and reshape one-column components, by (..., 2) numbers between 0 and 1."""
        raise NotImplementedError

    def geometry(self, columns: Array) -> Array:
        """Return the coordinates in which starting partitions are drawn."""
        return columns

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of each one-column component."""
        raise NotImplementedError

    def n_scattered_starts(self, order: int) -> int:
        """Return how many jittered starts cover the maxima of ``order`` split components."""
        return max(96, 24 * order) if self.variance == "free" else 6 * order

    def cell_floor(self, width: Array) -> Array:
        """Return lower bounds that keep components from seeing into cells of this width."""
        return self.bounds(width / 2)[0]

    def rounding_bias(self, params: Array, columns: Array, step: float) -> Array:
        """Return each component's bias from rounding; over 1/√n, it upsets a limit law."""
        raise NotImplementedError

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        """Convert from standard units."""
        return params

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        """Return x and theta, and any trials, for a user's function of one component."""
        raise NotImplementedError

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        """Return what is doubtful about one fit, with (components, rows) ``mass``."""
        return []

    def count_parameters(self, n_components: int) -> int:
        n_shared = int(self.shared.sum())
        return n_components * (1 + self.n_params - n_shared) + n_shared - 1

    def n_features(self) -> int:
        """Return the number of `features`, or 0 if they are not worth having."""
        return 0

    def features(self, columns: Array) -> Array:
        """Return (data sets, features, rows), in which the log-density is linear."""
        raise NotImplementedError

    def coefficients(self, params: Array) -> Array:
        """Return (runs, components, features): the natural parameters. Feature 0 is 1."""
        raise NotImplementedError

    def from_moments(self, moments: Array, params: Array) -> Array:
        """Turn weighted sums of the features into `statistics`."""
        return moments

    def missing_information(
        self, responsibility: Array, mass: Array, residual: Any, features: Any
    ) -> Array:
        """Return what not knowing the memberships takes from the information."""
        raise NotImplementedError

    def cancellation(self, params: Array) -> Array:
        """Return the size of the terms that cancel when features give a log-density."""
        raise NotImplementedError

    def with_features(self, dtype: Any) -> Self:
        """Return this family, reading `Features`."""
        other = copy(self)
        other.feature_type = np.dtype(dtype)
        return other

    def with_gaps(self) -> Self:
        """Return this family, for columns with missing values."""
        other = copy(self)
        other.has_gaps, other.n_exact_steps, other.tabulable = True, None, False
        return other

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
        """Return this family with its covariances tied, or else free and shrunk."""
        raise NotImplementedError

    def localized(self, params: Array, sample: Sample) -> tuple[Array, Sample]:
        """Return one component of each data set, and that data set, in the component's units."""
        return params, sample

    def points(self, params: Array, columns: Array) -> Array:
        """Return the coordinates in which to cut each data set's (1, parameters) component."""
        return self.geometry(columns)

    def gradient(self, params: Array, statistics: Array, limits: Limits | None) -> Array:
        """Return the gradient of the log-likelihood, penalised if there are limits."""
        assert limits is not None
        return self.derivatives(params, statistics, limits)[0]

    def step_sizes(self, params: Array) -> Array:
        """Return about the standard error of each parameter from one observation."""
        return np.ones(params.shape)

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return what the parameter table shows, on scales where estimates are nearly normal."""
        return self.in_user_units(params, data)

    def doubts_free_covariances(self) -> bool:
        """Say whether the search prefers a tied partition, unless the data speak against it."""
        return False

    def smoothing_shrinkage(self) -> float:
        """Return the shrinkage that hides chance clusters."""
        return 0.0

    def search_shrinkage(self) -> float:
        """Return the shrinkage under which starts are screened."""
        return 0.0

    def final_shrinkage(self, counts: Array) -> Array:
        """Return the shrinkage for fits with these (runs, components) counts."""
        return np.zeros(len(counts))

    def covariance(self, params: Array) -> Array:
        """Return each component's covariance matrix."""
        raise NotImplementedError

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        """Say whether float32 can resolve components like these, for screening."""
        return False

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        """Return the parameter box, given the least standard deviation allowed."""
        upper = np.full((*floor.shape, self.n_params), np.inf)
        return -upper, upper

    def lower_at(self, params: Array, lower: Array) -> Array:
        """Tighten the bounds that depend on where a component is."""
        return lower

    def prior_variance(self, params: Array) -> Array:
        """Return the s² at which the variance penalty of ``params`` vanishes."""
        return params[..., :0]

    def penalty(self, theta: Array, limits: Limits) -> Array:
        """Return the variance penalty of each component."""
        return np.zeros(theta.shape[:-1])

    def tighten_prior_variance(self, limits: Limits, params: Array, statistics: Array) -> Array:
        """Return each run's prior variance, cut if it dwarfs the spread inside components."""
        return limits.prior_variance[:, 0]

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        """Write each row's log-density gradient to (runs, components, parameters, rows)."""
        raise NotImplementedError

    def derivatives(self, params: Array, statistics: Array, limits: Limits) -> tuple[Array, Array]:
        """Return the gradient and information of the M-step's objective."""
        raise NotImplementedError

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array | float:
        """Return what `derivatives` overstates, because values are hidden within a component."""
        return 0.0

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        """Return each row's score and information for a regression's intercept."""
        raise NotImplementedError

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        """Return t(x, θ), which has mean zero unless the component hides another."""
        raise NotImplementedError


def variance_penalty(log_variance: Array, prior_variance: Array, strength: Array) -> Array:
    """Return -a (s²/σ² + log(σ²/s²) - 1)."""
    log_ratio = np.log(prior_variance) - log_variance
    return -strength * (np.expm1(log_ratio) - log_ratio)


def capped_prior_variance(prior_variance: Array, pooled_variance: Array) -> Array:
    """Cap a prior variance that is far above the pooled within-component variance."""
    cap = PRIOR_EXCESS * np.maximum(pooled_variance, 1e-24)
    return np.where(prior_variance > cap, cap / 2, prior_variance)


def child_shifts(share: float) -> Array:
    """Return the two shifts with mean 0 and variance 1 under (share, 1 - share)."""
    odds = np.sqrt((1 - share) / share)
    return np.array([odds, -1 / odds])


def even_spread(count: int, n_dimensions: int) -> Array:
    """Return points that fill the unit cube evenly and need no seed."""
    # Multiples of the roots of primes never line up (Richtmyer's sequence).
    numbers = np.arange(2, 8 * n_dimensions + 3)
    primes = numbers[(numbers[:, None] % numbers == 0).sum(axis=1) == 1][:n_dimensions]
    return (np.arange(1, count + 1)[:, None] * np.sqrt(primes) + 0.5) % 1


def row_dot(first: Array, second: Array) -> Array:
    """Sum a product over rows without storing it."""
    return np.einsum("...n,...n->...", first, second)
