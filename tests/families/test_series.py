"""Where series take over from formulas, nothing jumps."""

import numpy as np
import pytest

from sklearn_mixtest._families.components.student import Student
from sklearn_mixtest._families.covariances.diagonal import Diagonal
from sklearn_mixtest._families.numerics.dispersion import log_kernel_and_score


@pytest.mark.parametrize("width", [1, 3, 8])
def test_the_score_of_df_is_continuous_near_the_normal(width, rng):
    family, columns = Student(Diagonal(width)), rng.normal(size=(1, width, 50))
    params = np.array([[[*[0] * width, *[1] * width, 1e-4 + side]] for side in (-1e-12, 1e-12)])
    log_density, residual = family.evaluate(params, columns)
    assert log_density[0] == pytest.approx(log_density[1], abs=1e-9)
    assert residual.tail_score[0] == pytest.approx(residual.tail_score[1], rel=3e-5, abs=3e-5)


def test_the_score_of_a_dispersion_is_continuous_near_the_poisson(rng):
    mean = rng.uniform(0.1, 200, (1, 50))
    x = rng.poisson(mean).astype(float)
    below, above = (
        log_kernel_and_score(x, np.log(mean), mean, np.array([[1e-3 + side]]))
        for side in (-1e-14, 1e-14)
    )
    np.testing.assert_allclose(below, above, atol=1e-6)
