"""The simulation runner measures what users get, and its results meet the stated bounds."""

import numpy as np
import pytest

from benchmarks import cache
from benchmarks.simulation import batches, report
from benchmarks.simulation.cells import estimator_for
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
    liberal = [(r["group"], r["test"], r["order"]) for r in levels if report.too_liberal(r)]
    assert liberal == [
        ("Five-point scales", "OrderTest", "2")
    ]  # a limit that calibration.md states
    assert np.median([float(row["default_5"]) for row in levels]) == pytest.approx(5, abs=1)
