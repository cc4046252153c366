"""The simulation runner measures what users get, and its results meet the stated bounds."""

import numpy as np
import pytest

from benchmarks import cache
from benchmarks.simulation import __main__ as runner
from benchmarks.simulation import batches, report
from benchmarks.simulation.cells import Cell, estimator_for
from benchmarks.simulation.studies import STUDIES
from benchmarks.simulation.studies.papers import LINE, POISSON, TWO
from sklearn_mixtest import EMTest, ModifiedEMTest


@pytest.mark.parametrize(
    ("test_class", "model"), [(EMTest, TWO), (EMTest, POISSON[1]), (ModifiedEMTest, LINE)]
)
def test_a_batch_gives_the_numbers_of_fit_and_resumes(test_class, model, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CACHE", tmp_path)
    test = test_class(estimator_for(model), n_resamples=batches.LIMIT_DRAWS)
    results = batches.run_batch(test, model, [0, 1, 2])
    for run, result in enumerate(results):
        test.set_params(random_state=model.test_seed(run)).fit(*model.draw(run)[:2])
        assert (result.statistic, result.limit_pvalue) == pytest.approx(
            (test.statistic_, test.pvalue_), abs=0.005
        )
    monkeypatch.setattr(batches, "run_tests", None)
    assert batches.run_batch(test, model, [0, 1, 2])[2].statistic == results[2].statistic


def test_an_edit_to_the_source_leaves_the_cache_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(cache, "SOURCES", [tmp_path])
    monkeypatch.setattr(cache, "fingerprint", cache.fingerprint.__wrapped__)
    (tmp_path / "statistic.py").write_text("penalty = 1")
    assert (cache.cached("cell", lambda: 1), cache.cached("cell", lambda: 2)) == (1, 1)
    (tmp_path / "statistic.py").write_text("penalty = 2")
    assert cache.cached("cell", lambda: 2) == 2


def test_the_committed_results_cover_every_design_and_hold_their_levels():
    levels = report.read_results("level")
    assert len(levels) + len(
        report.read_results("power") + report.read_results("robustness")
    ) == sum(len(study.CELLS) for study in STUDIES.values())
    for row in filter(report.too_liberal, levels):
        # The EM-test's limit needs distinct means, and the test warns without them.
        assert row["test"] == "EMTest"
        assert row["design"].startswith("normal; means 0/0;")
        assert float(row["warned"]) >= 95
    assert np.median([float(row["default_5"]) for row in levels]) == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("rejected", "runs", "first"), [(65, 1000, None), (66, 4000, 6.6)])
def test_a_high_level_is_measured_again_on_further_runs(rejected, runs, first, monkeypatch):
    def run_batch(test, model, numbers):
        low = [0 <= number - batches.FIRST_RUN < rejected for number in numbers]
        return [batches.Result(1.0, 0.01 if rejects else 0.5) for rejects in low]

    monkeypatch.setattr(runner, "run_batch", run_batch)
    (row,) = runner.run_cell(Cell("", EMTest(estimator_for(TWO)), TWO))
    assert (row["runs"], row.get("first_5")) == (runs, first and pytest.approx(first))
    assert row["default_5"] == pytest.approx(0 if first else 6.5)
