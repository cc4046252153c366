"""Any family, with weights that follow a multinomial logit in covariates.

Parameters: the inner family's, then the logit's intercept and slopes. The covariates are
the last columns.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, logit

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._data.units import Units
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .base import Family, Limits
from .linear import weighted_gram
from .wrapper import Extended

# Log-odds per standard deviation of a covariate. Only separated components get this far.
_MOST_COEFFICIENT = 40.0
_LONGEST_STEP = 2.0
# Components are separated if the covariates leave less doubt than this, in observations.
_LEAST_DOUBT = 0.3


class WithCovariates(Extended):
    """`evaluate` includes each row's own log weights."""

    def __init__(self, inner: Family, n_covariates: int) -> None:
        super().__init__(inner, 1 + n_covariates, shared=False, most=_MOST_COEFFICIENT)
        self.n_covariates, self.n_membership_params = n_covariates, self.n_added
        self.has_derivatives = self.tabulable = self.one_column = self.binnable = (
            self.normal_errors
        ) = False

    def _logits(self, params: Array) -> Array:
        return params[..., -self.n_membership_params :]

    def _rest(self, columns: Array) -> Array:
        return columns[:, : -self.n_covariates]

    def _sample(self, sample: Sample) -> Sample:
        return replace(sample, columns=self._rest(sample.columns))

    def _data(self, data: Dataset) -> Dataset:
        return replace(data, sample=self._sample(data.sample), covariates=None)

    def _limits(self, limits: Limits) -> Limits:
        return replace(limits, lower=self._own(limits.lower), upper=self._own(limits.upper))

    def _design(self, columns: Array) -> Array:
        z = columns[:, -self.n_covariates :]
        z = z if self.groups is None else z[..., self.groups.starts]
        return np.concatenate([np.ones_like(z[:, :1]), z], axis=1)

    def _log_weights(self, params: Array, columns: Array) -> Array:
        return np.asarray(log_softmax(self._logits(params) @ self._design(columns), axis=1))

    def _n_sums(self, params: Array) -> int:
        return self.n_membership_params * (1 + params.shape[1] * self.n_membership_params)

    def count_parameters(self, n_components: int) -> int:
        return self.inner.count_parameters(n_components) + (n_components - 1) * self.n_covariates

    def log_priors(self, theta: Array) -> Array:
        return np.zeros_like(theta[..., 0])

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, residual = self.inner.evaluate(self._own(params), self._rest(columns))
        log_weights = self._log_weights(params, columns)
        return log_density + log_weights, (residual, log_weights)

    def log_base(self, columns: Array) -> Array:
        return self.inner.log_base(self._rest(columns))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append the logit's gradient, and its information with every component."""
        design, weights = self._design(columns), np.exp(residual[1])
        expected = weights * mass.sum(axis=1, keepdims=True)
        pairs = expected[:, :, None] * (
            np.eye(mass.shape[1], dtype=mass.dtype)[..., None] - weights[:, None]
        )
        information = weighted_gram(pairs.reshape(len(mass), -1, mass.shape[2]), design)
        parts = (mass - expected) @ design.swapaxes(1, 2), information.reshape(*mass.shape[:2], -1)
        return np.concatenate(
            [self.inner.statistics(mass, residual[0], self._rest(columns)), *parts], 2
        )

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        (n_runs, order, _), width, end = (
            params.shape,
            self.n_membership_params,
            -self._n_sums(params),
        )
        own = self.inner.maximize(self._own(params), statistics[..., :end], self._limits(limits))
        information = statistics[..., end + width :].reshape(n_runs, order, order, width, width)
        information = information.swapaxes(2, 3).reshape(n_runs, order * width, -1)
        logits = self._logits(params)
        gradient = statistics[..., end : end + width].reshape(n_runs, -1)
        step = _bounded_newton_step(information, gradient, logits.reshape(n_runs, -1))
        return np.concatenate([own, logits + step.reshape(logits.shape)], axis=2)

    def gradient(self, params: Array, statistics: Array, limits: Limits | None) -> Array:
        end = -self._n_sums(params)
        own = self.inner.gradient(
            self._own(params), statistics[..., :end], limits and self._limits(limits)
        )
        return np.concatenate([own, statistics[..., end : end + self.n_membership_params]], axis=2)

    def step_sizes(self, params: Array) -> Array:
        return self._join(self.inner.step_sizes(self._own(params)), 1.0)

    def lower_at(self, params: Array, lower: Array) -> Array:
        return self._join(
            self.inner.lower_at(self._own(params), self._own(lower)), self._logits(lower)
        )

    def prior_variance(self, params: Array) -> Array:
        return self.inner.prior_variance(self._own(params))

    def tighten_prior_variance(self, limits: Limits, params: Array, statistics: Array) -> Array:
        return self.inner.tighten_prior_variance(
            limits, self._own(params), statistics[..., : -self._n_sums(params)]
        )

    def doubts_free_covariances(self) -> bool:
        return False

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        return self.inner.fits_single_precision(self._own(params), self._rest(columns))

    def neutral(self, sample: Sample) -> Array:
        return self._join(self.inner.neutral(self._sample(sample)), 0.0)

    def geometry(self, columns: Array) -> Array:
        return self.inner.geometry(self._rest(columns))

    def points(self, params: Array, columns: Array) -> Array:
        return self.inner.points(self._own(params), self._rest(columns))

    def localized(self, params: Array, sample: Sample) -> tuple[Array, Sample]:
        """Leave the covariates out: the children of a split share their parent's."""
        return self.inner.localized(self._own(params), self._sample(sample))

    def splits(self, params: Array, share: float) -> Array:
        shares = np.log([[share], [1 - share]]) * np.eye(self.n_membership_params)[0]
        return self._join(
            self.inner.splits(self._own(params), share),
            self._logits(params)[..., None, None, :] + shares,
        )

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> None:
        return None

    def draw_labels(self, theta: Array, columns: Array, rng: np.random.Generator) -> Array:
        cumulative = np.cumsum(np.exp(self._log_weights(theta[None], columns[None])[0]), axis=0)
        return np.asarray((cumulative[:-1] < rng.random(cumulative.shape[1])).sum(axis=0))

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        drawn = self.inner.draw(self._own(params), labels, columns[: -self.n_covariates], rng)
        return np.vstack([drawn, columns[-self.n_covariates :]])

    def weight_log_odds(self, theta: Array, data: Dataset) -> Array:
        weights = np.exp(self._log_weights(theta, data.sample.columns)) @ data.sample.weights[0]
        return np.asarray(logit(weights / data.sample.size[0]))

    def _user_logits(self, params: Array, data: Dataset) -> Array:
        assert data.covariates is not None
        logits = self._logits(params)
        return data.covariates.user_coefficients(logits - logits[..., :1, :], Units.unchanged(1))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        own = self.inner.in_user_units(self._own(params), self._data(data))
        return np.concatenate([own, self._user_logits(params, data)], axis=-1)

    def reported(self, params: Array, data: Dataset) -> Array:
        own = self.inner.reported(self._own(params), self._data(data))
        return np.concatenate([own, self._user_logits(params, data)], axis=-1)

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        doubts = self.inner.doubts(self._own(theta), self._limits(limits), mass, self._data(data))
        weights = np.exp(self._log_weights(theta, data.sample.columns)[0])
        doubt = (weights * (1 - weights)) @ data.sample.weights[0]
        at_bound = np.abs(self._logits(theta)).max() > _MOST_COEFFICIENT - 1e-3
        if len(weights) > 1 and (
            at_bound or ((doubt < _LEAST_DOUBT) & (mass.sum(axis=1) > 2)).any()
        ):
            message = (
                "The covariates separate the components perfectly, so the membership coefficients "
                "have no finite estimate. Use fewer covariates, or fit those rows apart."
            )
            doubts.append(DegenerateFitWarning(message))
        return doubts


def _bounded_newton_step(information: Array, gradient: Array, logits: Array) -> Array:
    """Hold the logits that press on a bound, and shorten the whole step to keep its direction."""
    identity = np.eye(logits.shape[1])
    # One shift of all the logits changes nothing, so a ridge picks the step without it.
    ridge = 1e-6 * np.einsum("rii->r", information) + 1e-9
    information = information + ridge[:, None, None] * identity
    outward = np.sign(logits) * (np.abs(logits) > _MOST_COEFFICIENT - 1e-3)
    free = outward * gradient <= 0
    while True:
        reduced = np.where(free[:, None] & free[..., None], information, identity)
        step = np.linalg.solve(reduced, (free * gradient)[..., None])[..., 0]
        if not (pressing := free & (outward * step > 0)).any():
            break
        free &= ~pressing
    room = np.clip(_MOST_COEFFICIENT - np.sign(step) * logits, 1e-3, _LONGEST_STEP)
    return np.asarray(step / np.maximum(np.abs(step) / room, 1).max(axis=1, keepdims=True))
