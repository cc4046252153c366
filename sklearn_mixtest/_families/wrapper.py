"""The base of options that apply to many families."""

from typing import Any

import numpy as np

from .._typing import Array
from .base import Family, Limits


class Wrapper(Family):
    """A family that leaves to ``inner`` whatever it does not define itself."""

    def __init__(self, inner: Family) -> None:
        self.inner = inner
        for trait in Family.__annotations__:
            setattr(self, trait, getattr(inner, trait))

    def n_features(self) -> int:
        """Have no features: those of ``inner`` would bypass the option."""
        return 0


def _forward(name: str) -> Any:
    def method(self: Wrapper, *args: Any) -> Any:
        return getattr(self.inner, name)(*args)

    return method


for _name, _member in vars(Family).items():
    if callable(_member) and not _name.startswith("_") and _name not in vars(Wrapper):
        setattr(Wrapper, _name, _forward(_name))


class Extended(Wrapper):
    """An option with parameters of its own, which follow those of ``inner`` and have no penalty."""

    def __init__(self, inner: Family, n_added: int, shared: bool, most: float) -> None:
        super().__init__(inner)
        self.n_added, self.most = n_added, most
        self.n_params = inner.n_params + n_added
        self.shared = np.append(inner.shared, np.full(n_added, shared))

    def _own(self, values: Array) -> Array:
        return values[..., : -self.n_added]

    def _join(self, own: Array, added: Array | float) -> Array:
        return np.concatenate([own, np.broadcast_to(added, (*own.shape[:-1], self.n_added))], -1)

    def penalty(self, theta: Array, limits: Limits) -> Array:
        return self.inner.penalty(self._own(theta), limits)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        shape = (*floor.shape, self.inner.n_params)
        lower, upper = (np.broadcast_to(bound, shape) for bound in self.inner.bounds(floor))
        return self._join(lower, -self.most), self._join(upper, self.most)
