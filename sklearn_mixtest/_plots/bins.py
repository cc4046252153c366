"""The bins of a histogram."""

import numpy as np

from .._data.batch import collapse
from .._data.grids import find_grid
from .._typing import Array

# Counts get one bar for each value up to so many bars, beyond which they would be too thin to see.
MOST_BARS = 100


def bin_edges(x: Array, weights: Array, discrete: bool) -> Array:
    """Return bins that each hold equally many recordable values, so that no bar is falsely low."""
    (values,), counts = collapse(x[None], weights)
    step = 1.0 if discrete or len(values) == 1 else np.diff(values).min()
    wanted = MOST_BARS if discrete else np.clip(1.5 * np.sqrt(weights.sum()), 10, 60)
    grid = None if discrete or counts.max() <= 1 else find_grid(values, counts)
    if grid is not None and not grid.even:
        even = np.linspace(values[0], values[-1], int(wanted) + 1)
        first_cells = np.unique(np.ceil(grid.position_of(even[:-1]) - 1e-9))
        return grid.cell_edges(np.r_[first_cells, grid.positions[-1] + 1])[0]
    step = grid.typical_step if grid else step
    width = step * max(np.ceil(np.ptp(values) / wanted / step), 1)
    n_bins = np.ceil((np.ptp(values) + step) / width - 1e-9)
    return values[0] - step / 2 + width * np.arange(n_bins + 1)
