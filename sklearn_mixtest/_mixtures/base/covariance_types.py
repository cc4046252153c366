"""``covariance_type`` and ``n_factors``: the structures that they name, and their limits."""

from typing import Any, NamedTuple

import numpy as np

from ..._families.covariances.base import Structure
from ..._families.covariances.diagonal import Diagonal
from ..._families.covariances.factor import Factor, most_factors
from ..._families.covariances.full import Full
from ..._families.covariances.linear import Linear
from ..._families.covariances.spherical import Spherical
from ..._input.validation import check_integer, check_real
from ..._limits import MOST_CORRELATED_COLUMNS, MOST_FACTOR_COLUMNS, MOST_FACTORS
from ..._text import count_of

# The structure of each type, and whether the components share one covariance.
COVARIANCE_TYPES: dict[str, tuple[type[Any], bool]] = {
    "tied_diag": (Diagonal, True),
    "diag": (Diagonal, False),
    "tied": (Full, True),
    "full": (Full, False),
    "tied_factor": (Factor, True),
    "factor": (Factor, False),
    "spherical": (Spherical, False),
}
# What "auto" chooses among. A spherical covariance would make the choice depend on the units.
AUTO_TYPES = tuple(name for name in COVARIANCE_TYPES if name != "spherical")


class CovarianceType(NamedTuple):
    """One structure of the components' matrices, by its public name."""

    name: str
    n_factors: int = 0

    @classmethod
    def of(cls, family: Any) -> "CovarianceType":
        """Return the type of normal or Student components."""
        kind = type(family.structure), family.tied
        name = next(name for name, each in COVARIANCE_TYPES.items() if each == kind)
        return cls(name, getattr(family.structure, "n_factors", 0))

    @property
    def tied(self) -> bool:
        return COVARIANCE_TYPES[self.name][1]

    @property
    def dense(self) -> bool:
        return bool(COVARIANCE_TYPES[self.name][0].dense)

    def structure(self, n_columns: int) -> Structure:
        return Factor(n_columns, self.n_factors) if self.n_factors else self.linear(n_columns)

    def linear(self, n_columns: int) -> Linear:
        """Return the `structure` of a type without factors."""
        structure: Linear = COVARIANCE_TYPES[self.name][0](n_columns)
        return structure

    def __str__(self) -> str:
        factors = f" with {count_of(self.n_factors, 'factor')}" if self.n_factors else ""
        return f"{self.name!r}{factors}"


def allowed_types(name: str, n_factors: Any, n_columns: int) -> list[list[CovarianceType]]:
    """Return, for each type that the parameters allow, its numbers of factors in rising order."""
    if isinstance(n_factors, str) and n_factors != "auto":
        raise ValueError(f"n_factors must be 'auto' or a positive integer; got {n_factors!r}.")
    counts = range(1, min(most_factors(n_columns), MOST_FACTORS) + 1)
    if not isinstance(n_factors, str):
        counts = range(check_integer(n_factors, "n_factors", 1, MOST_FACTORS), n_factors + 1)
    if name == "auto" and n_columns == 1:
        name = "full"
    paths = []
    for each in AUTO_TYPES if name == "auto" else [name]:
        structure = COVARIANCE_TYPES[each][0]
        if structure is Factor and (counts or name != "auto"):
            _check_factors(n_columns, max(counts, default=1))
            paths.append([CovarianceType(each, count) for count in counts])
        elif structure.dense and n_columns > MOST_CORRELATED_COLUMNS and name != "auto":
            raise ValueError(
                f"{n_columns} columns are past the limit of {MOST_CORRELATED_COLUMNS} for a "
                "covariance matrix. Use covariance_type='auto' or 'diag', or reduce them with PCA."
            )
        elif structure is not Factor and (
            n_columns <= MOST_CORRELATED_COLUMNS or not structure.dense
        ):
            paths.append([CovarianceType(each)])
    return paths


def _check_factors(n_columns: int, n_factors: int) -> None:
    if n_columns > MOST_FACTOR_COLUMNS:
        raise ValueError(
            f"{n_columns:,} columns are past the limit of {MOST_FACTOR_COLUMNS:,} for factors. "
            "Keep the columns that vary most, or reduce them with PCA."
        )
    if n_factors > (most := most_factors(n_columns)):
        raise ValueError(
            f"{count_of(n_columns, 'column')} can identify at most {count_of(most, 'factor')}, "
            f"and not {n_factors}. Use {'a smaller n_factors, or ' * (most > 0)}"
            "covariance_type='full' or 'tied'."
        )


def check_shrinkage(shrinkage: Any) -> float | None:
    """Return the number of pseudo-observations, or None for "auto"."""
    if isinstance(shrinkage, str | bool) or shrinkage is None:
        if shrinkage != "auto":
            raise ValueError(f"shrinkage must be 'auto' or a number of rows; got {shrinkage!r}.")
        return None
    return check_real(shrinkage, "shrinkage", 0, np.inf, "left")
