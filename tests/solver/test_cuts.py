"""Cuts of a component with many columns."""

import numpy as np
import pytest

from sklearn_mixtest._solver.starts.cuts import cut_labels


@pytest.mark.parametrize("n_columns", [40, 300])
def test_a_cut_of_wide_data_parts_two_groups_and_ignores_other_components(n_columns, rng):
    side, own = rng.random(120) < 0.4, np.arange(120) < 90
    points = rng.normal(1.5 * side + 50 * ~own, size=(n_columns, 120))
    first = cut_labels(points[None], 1.0 * own[None], "diagonal", 3)[0, 0]
    assert np.mean(first[own] == side[own]) in (0, 1)
