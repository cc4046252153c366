"""The base of options that wrap a family, which is called the inner family.

An option states once, in its ``inner_*`` methods, what it adds to the columns, the statistics and
the parameters. Every call that is passed to the inner family is converted by those methods. Only
the interfaces that `Option` derives from are passed on. Any other is offered only if the option
implements all of it, so that no method can reach the inner family with the wrong layout.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family, Interface
from ..interfaces.derivatives import Gradient
from ..interfaces.starts import Splits
from ..interfaces.variances import Variances
from ..numerics.arrays import appended


class View(NamedTuple):
    """One fit, in the layout of one layer of its family."""

    family: Family
    params: Array
    lower: Array
    mass: Array  # (components, observations)
    columns: Array
    floor: Array  # (components or 1, columns)


class Option(Family, Variances, Gradient, Splits):
    """A subclass gives `evaluate`, `statistics`, `inner_statistics` and `draw`."""

    subject: str  # what messages call data that need this option
    own_interfaces: tuple[type[Interface], ...] = ()  # those that need nothing of the inner family

    def __init__(self, inner: Family, *, n_added_columns: int) -> None:
        self.inner, self.n_added_columns = inner, n_added_columns
        self.shared, self.n_columns, self.discrete = inner.shared, inner.n_columns, inner.discrete
        self.n_start_steps, self.variances = inner.n_start_steps, inner.via(Variances)
        self.variance, self.shrinkage = self.variances.variance, self.variances.shrinkage
        if inner.has(Splits):
            self.split_shares = inner.via(Splits).split_shares

    @property
    def layers(self) -> list[Family]:
        return [self, *self.inner.layers]

    def _offers(self, kind: type[Interface]) -> bool:
        return kind in self.own_interfaces or (super()._offers(kind) and self.inner._offers(kind))

    # The inner family's layout.

    @abstractmethod
    def inner_statistics(self, statistics: Array) -> Array:
        """Return the inner family's part of `statistics`."""

    def inner_params(self, params: Array) -> Array:
        return params[..., : self.inner.n_params]

    def inner_columns(self, columns: Array) -> Array:
        return columns[:, : columns.shape[1] - self.n_added_columns]

    def inner_mass(self, mass: Array) -> Array:
        return mass

    def inner_batch(self, batch: Batch) -> Batch:
        columns, weights = self.inner_columns(batch.columns), self.inner_mass(batch.weights)
        return Batch(columns, weights, batch.floor)

    def inner_constraints(self, constraints: Constraints) -> Constraints:
        lower, upper = self.inner_params(constraints.lower), self.inner_params(constraints.upper)
        return replace(constraints, lower=lower, upper=upper)

    def inner_sums(
        self, params: Array, statistics: Array, constraints: Constraints
    ) -> tuple[Array, Array, Constraints]:
        """Return the arguments of the inner family's M-step."""
        sums = self.inner_statistics(statistics)
        return self.inner_params(params), sums, self.inner_constraints(constraints)

    def inner_view(self, view: View) -> View:
        params, lower = self.inner_params(view.params), self.inner_params(view.lower)
        mass, columns = self.inner_mass(view.mass), self.inner_columns(view.columns)
        return View(self.inner, params, lower, mass, columns, view.floor)

    def added_params(self, params: Array) -> Array:
        """Return the option's own parameters, which follow the inner family's."""
        return params[..., self.inner.n_params :]

    def join(self, inner: Array, added: Array | float) -> Array:
        """Return the inner family's values, and then those for the added parameters."""
        n_added = self.n_params - self.inner.n_params
        return appended(inner, added, n_added) if n_added else inner

    # Calls that are passed to the inner family.

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.inner.maximize(*self.inner_sums(params, statistics, constraints))

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.inner.via(Gradient).gradient(*self.inner_sums(params, statistics, constraints))

    def step_sizes(self, params: Array) -> Array:
        return self.join(self.inner.via(Gradient).step_sizes(self.inner_params(params)), 1.0)

    def neutral(self, batch: Batch) -> Array:
        return self.join(self.inner.neutral(self.inner_batch(batch)), 0.0)

    def log_base(self, columns: Array) -> Array:
        return self.inner.log_base(self.inner_columns(columns))

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return self.inner.bounds(floor)

    def geometry(self, columns: Array) -> Array:
        return self.inner.geometry(self.inner_columns(columns))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        own = self.inner.in_user_units(self.inner_params(params), data)
        return np.concatenate([own, self.added_in_user_units(params, data)], axis=-1)

    def reported(self, params: Array, data: Dataset) -> Array:
        own = self.inner.reported(self.inner_params(params), data)
        return np.concatenate([own, self.added_in_user_units(params, data)], axis=-1)

    def added_in_user_units(self, params: Array, data: Dataset) -> Array:
        return self.added_params(params)

    def count_parameters(self, n_components: int) -> int:
        copies = np.where(self.added_params(self.shared), 1, n_components)
        return self.inner.count_parameters(n_components) + int(copies.sum())

    def prior_variance(self, params: Array) -> Array:
        return self.variances.prior_variance(self.inner_params(params))

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        return self.variances.penalty(theta[..., : 1 + self.inner.n_params], constraints)

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.variances.tighter_prior(*self.inner_sums(params, statistics, constraints))

    def lower_at(self, params: Array, lower: Array) -> Array:
        own = self.variances.lower_at(self.inner_params(params), self.inner_params(lower))
        return self.join(own, self.added_params(lower))

    def splits(self, params: Array, share: float) -> Array:
        children = self.inner.via(Splits).splits(self.inner_params(params), share)
        return self.join(children, self.added_params(params)[..., None, None, :])

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array | None:
        own, batch = self.inner_params(params), self.inner_batch(batch)
        probes = self.inner.via(Splits).probes(own, batch, rng)
        return None if probes is None else self.join(probes, self.added_params(params)[:, :, None])


class Extended(Option):
    """An option with parameters of its own, within ±``most``. They follow the inner family's."""

    def __init__(self, inner: Family, *, n_added_columns: int, shared: Array, most: float) -> None:
        super().__init__(inner, n_added_columns=n_added_columns)
        self.shared, self.most = np.append(inner.shared, shared), most

    @abstractmethod
    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Step the inner family's parameters. A subclass must join its own to these."""
        return super().maximize(params, statistics, constraints)

    @abstractmethod
    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Return the inner family's gradient. A subclass must join its own to it."""
        return super().gradient(params, statistics, constraints)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        shape = (*floor.shape, self.inner.n_params)
        lower, upper = (np.broadcast_to(bound, shape) for bound in self.inner.bounds(floor))
        return self.join(lower, -self.most), self.join(upper, self.most)
