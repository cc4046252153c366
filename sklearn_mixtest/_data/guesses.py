"""What the guesses about how data were recorded have in common."""

import numpy as np

from .._typing import Array

# A guess speaks if independent draws would show its mark with a smaller probability than this.
BY_ACCIDENT = 2e-4
# The end of a scale has a floor or ceiling effect if it holds so many rows, and this share of them.
# The tail of a rounded normal distribution holds far fewer, unless the scale has only a few points.
_PILE_ROWS, _PILE_SHARE = 10, 0.05


def is_pile(at_the_end: Array | float, n_rows: float) -> Array:
    """Say whether so many rows on a scale's last value establish a floor or ceiling effect."""
    return np.asarray(at_the_end >= max(_PILE_ROWS, _PILE_SHARE * n_rows))
