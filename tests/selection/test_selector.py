import numpy as np
import pytest
from cases import case
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from sklearn_mixtest import (
    BinomialMixture,
    BootstrapLRT,
    CAlphaTest,
    EMTest,
    ModifiedEMTest,
    ModifiedLRT,
    NormalMixture,
    OrderSelector,
    OrderTest,
    PoissonMixture,
    WeightedHomogeneityTest,
)
from sklearn_mixtest.exceptions import CalibrationWarning, OrderLimitWarning

THREE = np.random.default_rng(0).normal(np.repeat([0, 6, 12], 80))


@pytest.mark.parametrize(
    ("test_class", "name"),
    [
        (OrderTest, "tied"),
        (OrderTest, "diag 2"),
        (EMTest, "exponential"),
        (ModifiedEMTest, "lines"),
        (BootstrapLRT, "poisson 2"),
        (ModifiedLRT, "poisson"),
        (WeightedHomogeneityTest, "binomial"),
    ],
)
def test_every_test_selects(test_class, name):
    model, data = case(name)
    test = test_class(model, n_resamples=99, check_shape=False, random_state=0)
    selector = OrderSelector(test, max_components=3, alpha=0.01).fit(**data)
    assert selector.n_components_ == test.select_order(**data, max_components=3, alpha=0.01) == 2
    assert selector.results_["order"].tolist() == [1, 2]
    for name in ("aic", "bic", "icl"):
        assert selector.results_[name][-1] == pytest.approx(getattr(selector, name)(**data))
    assert not hasattr(test, "statistic_")


def test_the_selector_acts_as_its_best_estimator():
    selector = OrderSelector(OrderTest(NormalMixture()))
    assert_array_equal(selector.fit_predict(THREE), np.repeat([0, 1, 2], 80))
    assert_array_equal(selector.transform(THREE), selector.best_estimator_.predict_proba(THREE))
    assert selector.sample(4, random_state=0)[0].shape == (4, 1)
    assert "Selected: 3 components" in selector.summary()


def test_a_level_for_each_step_and_a_first_order():
    test = OrderTest(NormalMixture())
    assert test.select_order(THREE, max_components=3, alpha=[0.05, 1e-200]) == 2
    assert (
        test.select_order(THREE, min_components=2, max_components=4, alpha=[0.03, 0.01, 0.01]) == 3
    )
    for arguments in (
        {"alpha": [0.05, 0.05]},
        {"alpha": 1.5},
        {"min_components": 3, "max_components": 2},
    ):
        with pytest.raises(ValueError, match=r"alpha|max_components"):
            test.select_order(THREE, **arguments)


def test_the_cap_warns():
    with pytest.warns(OrderLimitWarning, match="max_components"):
        selector = OrderSelector(OrderTest(NormalMixture()), max_components=2).fit(THREE)
    assert selector.n_components_ == 2
    assert "No order is selected" in selector.summary()
    assert "Selected" not in selector.summary()


def test_the_search_stops_where_the_trials_identify_no_more(rng):
    x = rng.binomial(4, rng.choice([0.1, 0.9], 500))
    with pytest.raises(ValueError, match="4 trials cannot identify"):
        EMTest(BinomialMixture(2, n_trials=4)).fit(x)
    with pytest.warns(OrderLimitWarning, match="trials"):
        selector = OrderSelector(EMTest(BinomialMixture(n_trials=4))).fit(x)
    assert selector.n_components_ == len(selector.best_estimator_.weights_) == 2


def test_a_test_of_one_component_can_choose_between_one_and_two():
    test, data = CAlphaTest(PoissonMixture(), random_state=0), case("poisson")[1]
    with pytest.warns(OrderLimitWarning):
        assert test.select_order(**data, max_components=2) == 2
    with pytest.raises(ValueError, match="OrderTest"):
        test.select_order(**data)


def test_too_few_replicates_to_reject_warns():
    with pytest.warns(CalibrationWarning, match="n_resamples"):
        assert BootstrapLRT(NormalMixture(), n_resamples=9).select_order(THREE) == 1


@pytest.mark.parametrize(
    ("test", "x", "order"),
    [
        (
            ModifiedEMTest(NormalMixture(), pvalue_method="asymptotic"),
            np.random.default_rng(0).normal(np.repeat(9 * np.arange(5), 60)),
            4,
        ),
        (ModifiedLRT(PoissonMixture(), C=0, min_weight=0.3), case("poisson")[1]["X"], 2),
    ],
)
def test_a_test_that_cannot_go_on_ends_the_search_with_a_warning(test, x, order):
    with pytest.warns(OrderLimitWarning, match=f"{order} could not be tested"):
        assert test.select_order(x, max_components=order + 1) == order


def test_trials_requested_on_the_mixture_reach_transform(rng):
    trials, y = rng.integers(20, 40, 200), rng.integers(2, size=200)
    X = rng.binomial(trials, 0.2 + 0.5 * y)[:, None]
    with config_context(enable_metadata_routing=True):
        mixture = BinomialMixture().set_fit_request(trials=True)
        pipeline = make_pipeline(OrderSelector(OrderTest(mixture)), LogisticRegression())
        assert np.mean(pipeline.fit(X, y, trials=trials).predict(X, trials=trials) == y) > 0.97


def test_criteria_under_different_shrinkages_are_said_not_to_compare(rng):
    X = rng.normal(size=(60, 6)) + 9 * (np.arange(60) < 12)[:, None]
    for shrinkage, differs in (("auto", True), (3, False)):
        test = OrderTest(NormalMixture(shrinkage=shrinkage), check_shape=False, random_state=0)
        selector = OrderSelector(test, max_components=2).fit(X)
        assert selector.results_["shrinkage"][-1] == selector.best_estimator_.shrinkage_ > 0
        assert ("not comparable" in selector.summary()) == differs
