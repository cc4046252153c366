"""What normal and Student mixtures share: covariance types, shrinkage and the power transform."""

import re
from abc import abstractmethod

import numpy as np

from ..._checks.codes import code_hint
from ..._data.readers import read_measurements
from ..._data.table import Rows, Table
from ..._data.units import Units
from ..._families.base import Family
from ..._families.components.elliptical import Elliptical
from ..._families.interfaces.description import Spread
from ..._families.numerics.covariances import Diagonal
from ..._families.options.powered import Powered, PoweredInUserUnits
from ..._input.validation import check_option
from ..._solver.problem import Problem
from ..._solver.runs import Runs
from ..._text import TextTable
from ..._typing import Array
from .covariance_types import COVARIANCE_TYPES, as_matrices, check_shrinkage, check_width, shaped
from .density import DensityMixture
from .parameters import PLAIN, Scale


class EllipticalMixture(DensityMixture):
    """Components with a centre and a covariance or scale matrix, after any power transform."""

    covariance_type: str
    shrinkage: float | str
    power_transform: str | None
    means_: Array

    @abstractmethod
    def _components(self, structure: Diagonal, tied: bool, shrinkage: float | None) -> Elliptical:
        """Return the family of the components, for this structure of their matrices."""

    def _plain_family(self, n_columns: int) -> Elliptical:
        """Return the family without a power transform."""
        structure, tied = COVARIANCE_TYPES[self.covariance_type]
        structure = structure if n_columns > 1 else Diagonal
        return self._components(structure(n_columns), tied, check_shrinkage(self.shrinkage))

    def _checked(self, table: Table) -> Table:
        X, columns = table["response"]
        check_option(self.covariance_type, "covariance_type", list(COVARIANCE_TYPES))
        if self.power_transform is not None:
            check_option(self.power_transform, "power_transform", ("box-cox", "yeo-johnson"))
            if self.covariance_type == "spherical" and len(X) > 1:
                raise ValueError(
                    "Columns with different powers have no common scale, so they cannot be "
                    "spherical. Use covariance_type='diag'."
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
        family = self._plain_family(check_width(rows.n_columns, self.covariance_type))
        one_scale = self.covariance_type == "spherical"
        data = read_measurements(rows, one_scale=one_scale, transform=self.power_transform)
        return Problem(Powered(family, data.units) if self.power_transform else family, data)

    def _store_shape(self, family: Family, params: Array) -> Array:
        """Set the means and any powers, and return the matrices in their public shape."""
        self.means_ = params[:, : self.n_features_in_].copy()
        if self.power_transform:
            self.lambdas_ = params[0, -self.n_features_in_ :].copy()
        return shaped(family.via(Spread).covariance(params), self.covariance_type)

    def _store_more(self, problem: Problem, run: Runs) -> None:
        given = check_shrinkage(self.shrinkage)
        self.shrinkage_ = float(run.constraints.shrinkage[0, 0]) if given is None else given
        if self.power_transform:
            # On the scale of scipy's transform, an extreme power can cancel every digit of a mean.
            # So rows are scored with the solver's parameters, which are for centred data.
            self._centred_params, self._log_centre = run.params[0].copy(), problem.data.units.centre

    def _model_from(self, matrices: Array, *shape: float) -> tuple[Family, Array]:
        """Implement `_model`, given the fitted matrices and any shared shape parameters."""
        family = self._plain_family(self.n_features_in_)
        if self.power_transform:
            units = Units(self._log_centre, np.ones(self.n_features_in_), self.power_transform)
            return PoweredInUserUnits(family, units), self._centred_params
        full = as_matrices(matrices, self.covariance_type, *self.means_.shape)
        entries = family.structure.entries(full)
        return family, np.hstack([self.means_, entries.T, np.tile(shape, (len(self.means_), 1))])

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
        return [units] * bool(self.power_transform) + super()._assumptions()
