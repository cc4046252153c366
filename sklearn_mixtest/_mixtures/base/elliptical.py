"""What normal and Student mixtures share: covariance types, shrinkage and the power transform."""

import re
from abc import abstractmethod
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from ..._checks.codes import code_hint
from ..._checks.data import is_collinear
from ..._data.readers import read_measurements
from ..._data.table import Rows, Table
from ..._data.units import Units
from ..._families.base import Family
from ..._families.components.elliptical import Elliptical
from ..._families.covariances.base import Structure
from ..._families.covariances.factor import Factor
from ..._families.covariances.linear import Linear
from ..._families.interfaces.description import Spread
from ..._families.options.powered import Powered, PoweredInUserUnits
from ..._input.validation import check_option
from ..._limits import MOST_CORRELATED_COLUMNS
from ..._solver.problem import Problem
from ..._solver.runs import Runs
from ..._text import TextTable, listed
from ..._typing import Array
from .constant_columns import CONSTANT_VARIANCE, widened, widened_matrices
from .covariance_types import (
    COVARIANCE_TYPES,
    CovarianceType,
    allowed_types,
    check_shrinkage,
)
from .density import DensityMixture
from .parameters import PLAIN, Scale


class BuiltWhenRead:
    """A fitted attribute that is computed from others, unless the fit has stored it."""

    def __init__(self, build: Callable[[Any], Array]) -> None:
        self.build, self.__doc__ = build, build.__doc__

    def __get__(self, mixture: Any, owner: type | None = None) -> Any:
        return self if mixture is None else self.build(mixture)


class EllipticalMixture(DensityMixture):
    """Components with a centre and a covariance or scale matrix, after any power transform."""

    covariance_type: str
    n_factors: int | str
    shrinkage: float | str
    power_transform: str | None
    means_: Array
    _constants: dict[int, float] = {}  # by position, the value of each column left out of the fit
    _matrix_attribute: str  # the name of the fitted covariance or scale matrices

    @abstractmethod
    def _components(self, structure: Structure, tied: bool, shrinkage: float | None) -> Elliptical:
        """Return the family of the components, for this structure of their matrices."""

    def _plain_family(self, kind: CovarianceType, n_columns: int) -> Elliptical:
        """Return the family without a power transform."""
        structure = (kind if n_columns > 1 else CovarianceType("diag")).structure(n_columns)
        return self._components(structure, kind.tied, check_shrinkage(self.shrinkage))

    def _allowed_types(self, n_columns: int) -> list[list[CovarianceType]]:
        return allowed_types(self.covariance_type, self.n_factors, n_columns)

    @property
    def _fitted_type(self) -> CovarianceType:
        return CovarianceType(self.covariance_type_, getattr(self, "n_factors_", 0))

    def _fitted_columns(self) -> Array:
        return ~np.isin(np.arange(self.n_features_in_), list(self._constants))

    def _checked(self, table: Table) -> Table:
        X, columns = table["response"]
        check_option(self.covariance_type, "covariance_type", [*COVARIANCE_TYPES, "auto"])
        dependent = COVARIANCE_TYPES.get(self.covariance_type, [Factor])[0] is Factor
        self._allowed_types(len(X))
        if self.power_transform is not None:
            check_option(self.power_transform, "power_transform", ("box-cox", "yeo-johnson"))
            if self.covariance_type == "spherical" and len(X) > 1:
                raise ValueError(
                    "Columns with different powers have no common scale, so they cannot be "
                    "spherical. Use covariance_type='diag'."
                )
            if dependent and len(X) > MOST_CORRELATED_COLUMNS:
                raise ValueError(
                    f"A power_transform of correlated columns takes at most "
                    f"{MOST_CORRELATED_COLUMNS}, and X has {len(X)}. Transform them yourself first."
                )
        if self.power_transform == "box-cox" and X.min() <= 0:
            name = columns[X.min(axis=1).argmin()].title
            raise ValueError(
                f"Box-Cox needs positive values, but {name} has {X.min():g}. Use "
                "power_transform='yeo-johnson', which takes zero and negative values."
                + code_hint(X.min())
            )
        return table

    def _standardize(self, rows: Rows) -> Problem:
        paths, width = self._allowed_types(rows.n_columns), rows.n_columns
        one_scale = self.covariance_type == "spherical"
        data = read_measurements(rows, one_scale=one_scale, transform=self.power_transform)

        def family(kind: CovarianceType) -> Family:
            plain = self._plain_family(kind, width)
            return Powered(plain, data.units) if self.power_transform else plain

        if len(paths) > 1 and any(path[0].dense for path in paths) and is_collinear(data):
            paths = [path for path in paths if not path[0].dense]
        # Even a given number of factors gets the search that suits wide tables.
        if len(paths) == 1 and not paths[0][0].n_factors:
            return Problem(family(paths[0][0]), data)
        candidates = [list(map(family, path)) for path in paths]
        return Problem(candidates[0][0], data, candidates=candidates)

    def _store_shape(self, family: Family, params: Array) -> None:
        """Set the means, the matrices or their factors, and any powers."""
        constants, width = self._constants, self.n_features_in_ - len(self._constants)
        self.means_ = widened(params[:, :width], constants, np.array([*constants.values()]), 1)
        if self.power_transform:
            self.lambdas_ = params[0, -width:].copy()
        if isinstance(family, Elliptical) and width > 1:
            kind, entries = CovarianceType.of(family), family.prior_variance(params).T
        else:
            kind, entries = self._allowed_types(width)[0][0], self._own_entries(family, params)
        self.covariance_type_, structure = kind.name, kind.structure(width)
        if isinstance(structure, Factor):
            loadings = widened(structure.rotated(entries), constants, 0, 1)
            self.n_factors_, self.loadings_ = kind.n_factors, loadings[0] if kind.tied else loadings
            self.noise_variance_ = widened(entries[-width:, 0], constants, CONSTANT_VARIANCE, 0)
            return
        values = np.array(structure.to_attribute(entries))
        if constants and structure.dense:
            values = widened_matrices(values, constants)
        elif constants:
            values = widened(values, constants, CONSTANT_VARIANCE, 1)
        setattr(self, self._matrix_attribute, values[0] if kind.tied else values)

    def _own_entries(self, family: Family, params: Array) -> Array:
        """Return the (entries, components) of a family that has no covariance structure."""
        return np.asarray(family.via(Spread).covariance(params)[:, 0].T)

    def _entries(self) -> Array:
        """Return the (entries, components) of the fitted matrices."""
        kind, width = self._fitted_type, self.n_features_in_
        structure: Factor | Linear
        if kind.n_factors:
            structure = Factor(width, kind.n_factors)
            entries = structure.join(self.loadings_, self.noise_variance_[:, None])
        else:
            structure = kind.linear(width)
            entries = structure.from_attribute(vars(self)[self._matrix_attribute])
        shape = structure.n_entries, len(self.means_)
        return np.broadcast_to(entries.reshape(shape[0], -1), shape)

    def _whole_matrices(self) -> Array:
        """Build the matrices of a factor model, which would be too large to keep."""
        kind, entries = self._fitted_type, self._entries()
        return kind.structure(self.n_features_in_).matrices(entries[:, 0] if kind.tied else entries)

    def _store_more(self, problem: Problem, run: Runs) -> None:
        given = check_shrinkage(self.shrinkage)
        self.shrinkage_ = float(run.constraints.shrinkage[0, 0]) if given is None else given
        if self.power_transform:
            # On the scale of scipy's transform, an extreme power can cancel every digit of a mean.
            # So rows are scored with the solver's parameters, which are for centred data.
            self._centred_params, self._log_centre = run.params[0].copy(), problem.data.units.centre

    def _model_from(self, *shape: float) -> tuple[Family, Array]:
        """Implement `_model`, given any shared shape parameters."""
        family = self._plain_family(self._fitted_type, self.n_features_in_)
        if self.power_transform:
            units = Units(self._log_centre, np.ones(self.n_features_in_), self.power_transform)
            return PoweredInUserUnits(family, units), self._centred_params
        shapes = np.tile(shape, (len(self.means_), 1))
        return family, np.hstack([self.means_, self._entries().T, shapes])

    def _added_attributes(self) -> dict[str, Any]:
        self.covariance_type_ = vars(self).get("covariance_type_", self.covariance_type)
        return super()._added_attributes()

    def _names_with(
        self, spread: tuple[str, Scale], *shape: tuple[str, Scale]
    ) -> list[tuple[str, Scale]]:
        """Implement `_parameter_names`, given the names of the spread and of any shape."""
        names = self._by_column(("median" if self.power_transform else "mean", PLAIN), spread)
        return [*names, *shape, *self._by_column(("power", PLAIN)) * bool(self.power_transform)]

    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]:
        if self.power_transform:
            marked = [re.sub(r"^(variance|sd|scale)\b", r"\1*", x) for x in table["parameter"]]
            table = table | {"parameter": np.array(marked)}
        return super()._format(table, level)

    def _assumptions(self) -> list[str]:
        units = "Medians are in the data's units; * marks a spread on the transformed scale."
        notes = [units] * bool(self.power_transform)
        if names := list(compress(self._feature_names(), ~self._fitted_columns())):
            notes.append(f"These columns are constant, and play no part: {listed(names)}.")
        if sum(map(len, self._allowed_types(self._fitted_columns().sum()))) > 1:
            notes.insert(0, f"BIC chose the covariance type {self._fitted_type}.")
        return notes + super()._assumptions()
