import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mixtest as mt
from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest, PoissonMixture
from sklearn_mixtest.exceptions import ShapeWarning

R = np.random.default_rng
QUICK = {"n_resamples": 39, "random_state": 0}


def shape_warning(fitted, X):
    with pytest.warns(ShapeWarning) as caught:
        fitted.fit(X)
    (message,) = [str(warning.message) for warning in caught if warning.category is ShapeWarning]
    assert message in fitted.summary()
    return message


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (NormalMixture(), R(0).gamma(3, size=500)),
        (NormalMixture(), R(0).standard_t(3, 500)),
        (NormalMixture(), 50 * R(0).gumbel(size=500) - 1000),
        (NormalMixture(), R(0).lognormal(0, 0.5, size=(300, 2))),
        (PoissonMixture(), R(0).negative_binomial(3, 0.3, 500)),
    ],
)
def test_one_group_of_another_shape_warns_and_the_advice_works(model, X):
    selector = OrderSelector(OrderTest(model, **QUICK), max_components=3)
    message = shape_warning(selector, X)
    assert "1 group with" in message
    names = vars(mt) | {
        "X": X.reshape(len(X), -1),
        "make_pipeline": make_pipeline,
        "StandardScaler": StandardScaler,
    }
    advised = eval(message.split("Run next: ")[1].replace(")))", "), random_state=0))", 1), names)
    assert np.ptp(advised.predict(names["X"])) == 0

    unchecked = OrderSelector(OrderTest(model, check_shape=False, **QUICK), max_components=3).fit(X)
    assert "shape, and not" not in unchecked.summary()
    assert unchecked.results_["statistic"].tolist() == selector.results_["statistic"].tolist()


def test_a_single_test_warns_too_and_two_lognormal_groups_are_called_two(rng):
    assert "1 group with" in shape_warning(OrderTest(NormalMixture()), rng.lognormal(size=300))
    x = rng.lognormal(np.repeat([0, 2], 250), 0.5)
    assert "2 groups with" in shape_warning(OrderSelector(OrderTest(NormalMixture())), x)


def test_logs_of_small_counts_point_to_the_count_models(rng):
    x = np.log1p(rng.poisson(np.repeat([3, 60], [900, 100])))
    selector = OrderSelector(OrderTest(NormalMixture(), **QUICK), max_components=2)
    assert "NegativeBinomialMixture" in shape_warning(selector, x)


@pytest.mark.filterwarnings("error")
def test_true_groups_do_not_warn(rng):
    for model, x in [
        (NormalMixture(), rng.normal(np.repeat([10, 13], 250))),
        (NormalMixture(), rng.normal(np.repeat([0, 5, 10], 150))),
        (NormalMixture(), rng.normal(np.repeat([[0, 0, 0], [3.5, 0, 0]], 100, axis=0))),
        (PoissonMixture(), rng.poisson(np.repeat([2, 10], 250))),
    ]:
        assert OrderTest(model, **QUICK).fit(x).pvalue_ < 0.05
        assert OrderTest(model, **QUICK).select_order(x, alpha=0.025) > 1
    mt.mixture_score(rng.lognormal(size=(300, 2)))
