"""Fits from partitions, against the truth and against the search by orders."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.drop_in import groups
from sklearn_mixtest import NormalMixture
from sklearn_mixtest._solver import fit, spurious
from sklearn_mixtest._solver.runs import Settings
from sklearn_mixtest._solver.split_merge import Moves


def refuse(*args):
    raise AssertionError("This search was not needed.")


@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag", "spherical"])
@pytest.mark.parametrize(("width", "count"), [(1, 4), (3, 6), (2, 14)])
def test_separate_groups_need_no_lower_orders(covariance_type, width, count, monkeypatch):
    X, labels = groups(60 * count, width, count)
    monkeypatch.setattr(fit, "grow", refuse)
    model = NormalMixture(count, covariance_type=covariance_type).fit(X)
    assert adjusted_rand_score(labels, model.predict(X)) == 1


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_maximum_is_that_of_the_search_by_orders(order, monkeypatch):
    X = groups(300, 2, 3)[0]
    direct = NormalMixture(order, shrinkage=0).fit(X).log_likelihood_
    monkeypatch.setattr(fit, "_settled", lambda *_: None)
    assert direct == pytest.approx(NormalMixture(order, shrinkage=0).fit(X).log_likelihood_)


def test_an_exchange_splits_what_is_merged_and_merges_what_is_split(rng):
    labels = np.arange(400) % 4
    X = rng.normal(np.array([[0, 0], [10, 0], [0, 30], [30, 30]])[labels])
    problem = NormalMixture(4)._prepare(X, None, None, {})
    single = fit.fit_single(problem.objective, Settings())
    search = fit._Search(problem.objective, single, Settings(), 4, None)
    sets = search.start_sets(single.best.constraints.prior_variance[:, 0], single.best)
    poor = problem.data.units.standardize(np.array([[5, 0, 29, 31], [0, 30, 30, 30]])).T
    moves = Moves(sets, sets.screen([sets.around(poor)], Settings()))
    assert (moves.splits.evidence > 0).tolist() == [True, False, False, False]
    assert (moves.merges.evidence > 0).tolist() == [True, True, False, False]
    assert not moves.stand_apart()
    mended = Moves(sets, sets.screen([moves.exchanged()], Settings()))
    assert mended.stand_apart()
    assert mended.exchanged() is None
    assert np.exp(mended.run.log_weights) == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_one_start_finds_separate_groups_in_many_columns(seed):
    X, labels = groups(1500, 40, 10, seed)
    model = NormalMixture(10, covariance_type="diag", n_init=1, tol=1e-3, random_state=seed)
    assert adjusted_rand_score(labels, model.fit_predict(X)) == 1


def test_n_init_limits_the_starts_of_the_check_for_a_spurious_maximum(monkeypatch):
    for name in ("regular_starts", "narrow_starts"):
        monkeypatch.setattr(spurious, name, refuse)
    X = np.random.default_rng(0).normal(size=(150, 3))
    assert NormalMixture(3, n_init=1, random_state=0).fit(X).shrinkage_ > 0
    with pytest.raises(AssertionError, match="not needed"):
        NormalMixture(3).fit(X)
