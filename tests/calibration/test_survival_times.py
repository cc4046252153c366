"""A rejection on coarse survival times comes with a warning."""

import warnings

import numpy as np
import pytest

from sklearn_mixtest import OrderTest, WeibullMixture


@pytest.mark.parametrize(
    ("scales", "warned"), [((1.5, 60), True), ((30, 1200), False), ((1.5, 1.5), False)]
)
def test_only_a_rejection_on_coarse_times_is_warned_of(scales, warned, rng):
    times = np.ceil(np.repeat(scales, 100) * rng.weibull(1.5, 200))
    test = OrderTest(WeibullMixture(), n_resamples=19, check_shape=False, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test.fit(times, event=rng.random(200) < 0.9)
    assert (test.pvalue_ <= 0.05) == (scales[0] != scales[1])
    assert any("times are coarse" in str(each.message) for each in caught) == warned
