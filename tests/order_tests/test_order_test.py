import numpy as np
import pytest
from cases import case
from numpy.testing import assert_array_equal

from sklearn_mixtest import (
    BootstrapLRT,
    CAlphaTest,
    EMTest,
    ExponentialMixture,
    ModifiedEMTest,
    ModifiedLRT,
    NormalMixture,
    OrderTest,
    SplitTest,
    WeightedHomogeneityTest,
)


@pytest.mark.parametrize(
    ("name", "order", "expected"),
    [
        ("normal", 1, EMTest),
        ("poisson", 2, EMTest),
        ("known", 1, EMTest),
        ("tied", 1, ModifiedLRT),
        ("tied", 2, EMTest),
        ("lines", 1, ModifiedEMTest),
        ("shared lines", 1, BootstrapLRT),
        ("grouped", 1, BootstrapLRT),
        ("full 2", 1, SplitTest),
        ("poisson 2", 1, BootstrapLRT),
    ],
)
def test_the_recommended_test_is_run(name, order, expected):
    model, data = case(name)
    model.set_params(n_components=order)
    ours, named = (
        test(model, n_resamples=9, random_state=0).fit(**data) for test in (OrderTest, expected)
    )
    assert ours.test_name_ == expected.__name__
    assert (type(ours.statistic_), type(ours.pvalue_)) == (float, float)
    assert ours.summary() == named.summary()
    assert ours.score(**data) == ours.estimator_.score(**data)
    assert_array_equal(ours.predict_proba(**data), ours.estimator_.predict_proba(**data))
    assert not hasattr(model, "weights_")


@pytest.mark.parametrize(
    ("test", "name", "cure"),
    [
        (EMTest, "full 2", "BootstrapLRT"),
        (EMTest, "lines", "ModifiedEMTest"),
        (ModifiedEMTest, "poisson", "Use EMTest"),
        (ModifiedEMTest, "shared lines", "BootstrapLRT"),
        (ModifiedLRT, "normal", "EMTest"),
        (ModifiedLRT, "tied", "EMTest"),
        (CAlphaTest, "normal", "EMTest"),
        (CAlphaTest, "poisson", "EMTest"),
        (WeightedHomogeneityTest, "diag 2", "BootstrapLRT"),
        (lambda model: EMTest(model.set_params(n_components=1)), "tied", "ModifiedLRT"),
        (lambda model: BootstrapLRT(model, pvalue_method="asymptotic"), "normal", "EMTest"),
    ],
)
def test_a_test_that_does_not_fit_names_one_that_does(test, name, cure):
    model, data = case(name)
    with pytest.raises(ValueError, match=cure):
        test(model).fit(**data)


NOISE = np.random.default_rng(0).normal(size=200)
HALVES = np.repeat([0, 1], 100)


@pytest.mark.parametrize(
    ("model", "x", "expected"),
    [
        (NormalMixture(), NOISE[:20], "asymptotic"),
        (NormalMixture(), np.round(NOISE), "asymptotic"),
        (NormalMixture(2), NOISE + 5 * HALVES, "asymptotic"),
        (NormalMixture(2), (NOISE + 5 * HALVES)[::4], "bootstrap"),
        (NormalMixture(2), NOISE * (1 + 5 * HALVES), "bootstrap"),
        (NormalMixture(variance=1), NOISE, "asymptotic"),
        (NormalMixture(variance=1), np.round(NOISE), "bootstrap"),
        (NormalMixture(covariance_type="tied"), NOISE, "asymptotic"),
        (NormalMixture(covariance_type="tied"), NOISE[:100], "bootstrap"),
        (ExponentialMixture(), NOISE**2, "asymptotic"),
        (ExponentialMixture(), np.append(NOISE**2, 0), "bootstrap"),
    ],
)
def test_auto_follows_the_documented_rule(model, x, expected):
    assert OrderTest(model, n_resamples=3).fit(x).pvalue_method_ == expected


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_an_unfinished_fit_gives_no_pvalue(rng):
    with pytest.raises(ValueError, match="did not converge"):
        OrderTest(NormalMixture(2, max_iter=1)).fit(rng.normal(size=200))


def test_a_refit_leaves_nothing_of_the_last_one():
    test = (
        OrderTest(NormalMixture(), n_resamples=5).fit(**case("full 2")[1]).fit(**case("normal")[1])
    )
    assert not hasattr(test, "null_distribution_")


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_the_tests_seed_governs_everything_under_it(seed):
    _, data = case("full 2", n=60)
    runs = [
        OrderTest(NormalMixture(2, random_state=inner), n_resamples=5, random_state=seed(outer))
        .fit(**data)
        .null_distribution_
        for inner, outer in ((1, 0), (2, 0), (1, 5))
    ]
    assert_array_equal(runs[0], runs[1])
    assert (runs[0] != runs[2]).all()


def test_the_summary_states_the_conclusion_with_care():
    _, data = case("normal")
    assert "1 component is rejected" in OrderTest(NormalMixture()).fit(**data).summary()
    accepted = OrderTest(NormalMixture(2)).fit(**data).summary()
    assert "2 components is not rejected" in accepted
    assert "prove" not in accepted


def test_verbose_shows_progress(capsys):
    model, data = case("poisson")
    BootstrapLRT(model, n_resamples=9).fit(**data)
    assert capsys.readouterr() == ("", "")
    BootstrapLRT(model, n_resamples=9, verbose=True).fit(**data)
    assert "testing 2 components, bootstrap: 9/9" in capsys.readouterr().err
