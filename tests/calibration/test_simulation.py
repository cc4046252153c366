"""Replicates of frequency tables, and the size of their batches."""

import numpy as np
import pytest
from cases import case
from scipy import stats

from sklearn_mixtest import BootstrapLRT, NormalMixture, PoissonMixture
from sklearn_mixtest._calibration.bootstrap import Resampling, batch_size
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._solver.fit import fit_mixture


@pytest.mark.parametrize(
    "name",
    ["normal", "known", "poisson", "binomial", "exponential", "binomial 2", "lines", "logistic"],
)
def test_a_table_is_drawn_as_its_rows_would_be(name, rng):
    model, data = case(name, n=30 if "y" in case(name)[1] else 200)
    key = "y" if "y" in data else "X"
    data[key] = np.round(data[key])
    X, y = data.pop("X"), data.pop("y", None)
    problem = model._prepare(X, y, np.full(len(X), 400), data)
    theta = fit_mixture(problem.family, problem.batch, 2, model._settings()).best.theta[0]
    simulator = Simulator(problem, theta)
    assert simulator.table is not None
    table, simulator.table = simulator.draw(rng), None
    rows = simulator.draw(rng)
    assert table.size == rows.size == problem.size
    # One mix of all the columns sees both the responses and their pairing with the design.
    values = [
        np.repeat(s.columns[0].sum(axis=0).round(6), s.weights[0].astype(int))
        for s in (table, rows)
    ]
    assert stats.ks_2samp(*values).pvalue > 0.001


def test_a_billion_counts_are_bootstrapped_as_a_table(rng):
    counts = rng.multinomial(10**9, stats.poisson.pmf(np.arange(30), 3))
    test = BootstrapLRT(PoissonMixture(), n_resamples=19, random_state=0)
    assert test.fit(np.arange(30), sample_weight=counts).null_distribution_.max() < 15


def test_batches_are_sized_by_the_rows_of_the_replicates(rng):
    X = rng.normal(size=(100, 10))
    sizes = []
    for weight in (1, 2000):
        problem = NormalMixture()._prepare(X, None, np.full(100, weight), {})
        theta = fit_mixture(
            problem.family, problem.batch, 1, NormalMixture()._settings()
        ).best.theta[0]
        sizes.append(batch_size(Resampling(None, Simulator(problem, theta), 0.0, 0, None)))
    assert sizes[0] > 50
    assert sizes[1] == 1
    with pytest.raises(ValueError, match=r"GiB\. Test a subsample\.$"):
        BootstrapLRT(NormalMixture()).fit(X, sample_weight=np.full(100, 10**6))
