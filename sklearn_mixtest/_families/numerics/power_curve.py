"""The Box-Cox and Yeo-Johnson transforms, as functions of centred logs.

With u a column's centred log, both have the slope exp(power * u). Yeo-Johnson has a knot,
where x is 0, past which the power changes by 2. Both are 0 at u = 0, with a slope of 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import truncnorm

from ..._data.units import Units
from ..._typing import Array
from .arrays import LOG_INFINITY


@dataclass(frozen=True)
class PowerCurve:
    """A power transform of each column. Columns run along the last axis but one."""

    knot: Array | None = None  # (columns, 1); None for Box-Cox

    @classmethod
    def of(cls, units: Units) -> "PowerCurve":
        """Return the curve of the units' transform."""
        return cls(None if units.transform == "box-cox" else -units.centre[:, None])

    def first_powers(self, u: Array) -> Array:
        """Start from logs, or from no change where a column lies on both sides of zero."""
        powers: Array = np.zeros(u.shape[:-1])
        if self.knot is None:
            return powers
        return np.asarray(powers + (u < self.knot).any(axis=-1) + (u <= self.knot).all(axis=-1))

    def _sides(self, power: Array, u: Array) -> tuple[Array, Array, Array, Array]:
        """Return the knot, the powers on the centre's side of it and past it, and what is past."""
        assert self.knot is not None
        knot = self.knot
        above = knot <= 0
        own, other = np.where(above, power, power - 2), np.where(above, power - 2, power)
        return knot, _nonzero(own), _nonzero(other), (u < knot) == above

    def value(self, power: Array, u: Array) -> Array:
        """Return the transform of the centred logs u."""
        if self.knot is None:
            return _grow(_nonzero(power), u)
        knot, own, other, past = self._sides(power, u)
        if not past.any():
            return _grow(own, u)
        grown = _grow(np.where(past, other, own), u - knot * past)
        return np.where(past, _grow(own, knot) + bounded_exp(own * knot) * grown, grown)

    def slope_in_power(self, power: Array, u: Array, value: Array) -> Array:
        """Return the derivative of the transformed ``value`` with respect to the power."""
        if self.knot is None:
            return _grow_slope(_nonzero(power), u, value)
        knot, own, other, past = self._sides(power, u)
        if not past.any():
            return _grow_slope(own, u, value)
        at_knot, stretch = _grow(own, knot), bounded_exp(own * knot)
        grown = np.where(past, (value - at_knot) / stretch, value)
        slope = _grow_slope(np.where(past, other, own), u - knot * past, grown)
        beyond = _grow_slope(own, knot, at_knot) + stretch * (knot * grown + slope)
        return np.where(past, beyond, slope)

    def inverse(self, power: Array, y: Array) -> Array:
        """Return u, or NaN where y is past what the transform can reach."""
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.knot is None:
                return _shrink(power, y)
            _, own, other, _ = self._sides(power, y)
            at_knot = _grow(own, self.knot)
            past = np.where(self.knot <= 0, y < at_knot, y > at_knot)
            far = self.knot + _shrink(other, (y - at_knot) / bounded_exp(own * self.knot))
            return np.where(past, far, _shrink(own, y))

    def nearest_inverse(self, power: Array, y: Array) -> Array:
        """Return u, which is very large or very small where y is past the transform's range."""
        u = self.inverse(power, y)
        return np.asarray(
            np.where(np.isnan(u), np.sign(y) * np.inf, u).clip(-LOG_INFINITY, LOG_INFINITY)
        )

    def normal_quantiles(self, power: Array, mean: Array, sd: Array, shares: Array) -> Array:
        """Return quantiles of one column's u, if its transform is normal within its range."""
        ends = self.value(power, np.array([[-LOG_INFINITY, LOG_INFINITY]]))[0]
        lower, upper = ((end - mean) / sd for end in ends)
        below, above = ndtr(lower), ndtr(-upper)
        standard = ndtri(below + shares * (1 - below - above))
        # That formula loses its digits where hardly any of the distribution lies in the range.
        if (outside := below + above > 1 - 1e-6).any():
            own = (np.broadcast_to(each, outside.shape)[outside] for each in (shares, lower, upper))
            standard[outside] = truncnorm.ppf(*own)
        return self.nearest_inverse(power, mean + sd * standard)

    def user_map(self, power: Array, centre: Array) -> tuple[Array, Array]:
        """Return the shift and scale that turn values into those of ``scipy.stats``."""
        own = power if self.knot is None else np.where(centre >= 0, power, power - 2)
        return np.expm1(_nonzero(own) * centre) / _nonzero(own), np.exp(own * centre)


def _nonzero(power: Array) -> Array:
    """Replace a power of 0 by a tiny one, at which the formulas give their limits."""
    return np.where(power == 0, 1e-12, power)


def bounded_exp(exponent: Array) -> Array:
    """Return the exponential, kept clear of overflow and of 0."""
    return np.exp(exponent.clip(-LOG_INFINITY, LOG_INFINITY))


def _grow(power: Array, u: Array) -> Array:
    """Return (exp(power * u) - 1) / power."""
    return np.asarray(np.expm1(np.minimum(power * u, LOG_INFINITY)) / power)


def _shrink(power: Array, y: Array) -> Array:
    """Invert `_grow`."""
    return np.asarray(np.log1p(_nonzero(power) * y) / _nonzero(power))


def _grow_slope(power: Array, u: Array, value: Array) -> Array:
    """Return the derivative in the power of `_grow`, whose result is ``value``."""
    exponent = power * u
    series = u * u * (0.5 + exponent * (1 / 3 + exponent / 8))
    # The closed form cancels where the exponent is small.
    small = np.abs(exponent) < 1e-3
    return np.where(small, series, u * value + (u - value) / power)
