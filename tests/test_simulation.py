"""The simulation runner measures what users get, and its results meet the stated bounds."""

from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.base import clone

from benchmarks import repeats
from benchmarks.simulation import __main__ as runner
from benchmarks.simulation import batches, report, words
from benchmarks.simulation.cells import Cell, estimator_for
from benchmarks.simulation.studies import STUDIES
from benchmarks.simulation.studies.papers import LINE, POISSON, TWO
from sklearn_mixtest import EMTest, ModifiedEMTest


@pytest.mark.parametrize(
    ("test_class", "model"), [(EMTest, TWO), (EMTest, POISSON[1]), (ModifiedEMTest, LINE)]
)
def test_a_batch_gives_the_numbers_of_fit_and_resumes(test_class, model, tmp_path, monkeypatch):
    monkeypatch.setattr(repeats, "CACHE", tmp_path)
    test = test_class(estimator_for(model), n_resamples=batches.ASYMPTOTIC_DRAWS)
    results = batches.run_all(test, model, [0, 1, 2])
    for run, result in enumerate(results):
        fitted = clone(test).set_params(random_state=model.test_seed(run))
        fitted.fit(*model.draw(run)[:2])
        assert (result.statistic, result.asymptotic_pvalue) == pytest.approx(
            (fitted.statistic_, fitted.pvalue_), abs=0.005
        )
    fingerprint = batches.fingerprint(test, model)
    monkeypatch.setattr(batches, "run_batch", lambda *_: ["afresh"])
    monkeypatch.setattr(batches, "fingerprint", lambda *_: fingerprint)
    assert batches.run_all(test, model, [0, 1, 2])[2].statistic == results[2].statistic
    monkeypatch.setattr(batches, "fingerprint", lambda *_: "moved")
    assert batches.run_all(test, model, [0, 1, 2]) == ["afresh"]


def test_only_the_cells_that_moved_are_listed_and_rerun(tmp_path, monkeypatch, capsys):
    cells = [Cell("", EMTest(estimator_for(model)), model, runs=4) for model in POISSON[:2]]
    monkeypatch.setattr(repeats, "CACHE", tmp_path)
    monkeypatch.setattr(report, "RESULTS", tmp_path)
    monkeypatch.setitem(STUDIES, "small", SimpleNamespace(CELLS=cells, SELECTIONS=[]))
    options = SimpleNamespace(match="", list=False, runs=None, jobs=1)
    runner.run_study("small", options)
    first, second = report.read_study("small")
    stale = second | {"default_5": "99", "fingerprint": "1" + second["fingerprint"]}
    report.write_study("small", [first | {"default_5": "77"}, stale])
    runner.run_study("small", options)
    assert report.read_study("small") == [first | {"default_5": "77"}, second]
    assert f"1 of 2 cells moved\n  {runner.title(cells[1])}\n" in capsys.readouterr().out


@pytest.mark.parametrize("name", STUDIES)
def test_every_cell_has_a_row_of_its_own_with_a_fingerprint(name):
    rows, cells = runner.published(name), [*STUDIES[name].CELLS, *STUDIES[name].SELECTIONS]
    assert list(rows) == list(map(runner.title, cells))
    assert all(found[0]["fingerprint"] for found in rows.values())


def test_the_committed_results_cover_every_design_and_hold_their_levels():
    levels = report.read_results("level")
    assert len(levels) + len(
        report.read_results("power") + report.read_results("robustness")
    ) == sum(len(study.CELLS) for study in STUDIES.values())
    # On large rating scales the replicates are approximate, and a narrow rejection warns.
    too_liberal = [(row["group"], row["n"]) for row in filter(report.too_liberal, levels)]
    assert too_liberal == [("Five-point scales", "1500")]
    assert np.median([float(row["default_5"]) for row in levels]) == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("rejected", "runs", "first"), [(65, 1000, None), (66, 4000, 6.6)])
def test_a_high_level_is_measured_again_on_further_runs(rejected, runs, first, monkeypatch):
    def run_all(test, model, numbers):
        low = [0 <= number - batches.FIRST_RUN < rejected for number in numbers]
        return [batches.Result(1.0, 0.01 if rejects else 0.5) for rejects in low]

    monkeypatch.setattr(runner, "run_all", run_all)
    (row,) = runner.run_cell(Cell("", EMTest(estimator_for(TWO)), TWO))
    assert (row["runs"], row.get("first_5")) == (runs, first and pytest.approx(first))
    assert row["default_5"] == pytest.approx(0 if first else 6.5)


def test_other_benchmarks_confirm_a_high_level_on_the_runs_that_follow():
    def measure(runs):
        assert runs == range(20, 4020)
        return 5.12

    assert repeats.confirmed(6.5, range(10, 20), measure) == "6.5"
    assert repeats.confirmed(8.0, range(10, 20), measure) == "5.1 (4,000 runs)"


def test_every_published_row_is_told_from_the_others_in_plain_words():
    labels = [
        (cell.group, words.procedure(cell.test), words.population(cell.model), *cell.label[-2:])
        for study in STUDIES.values()
        for cell in study.CELLS
    ]
    assert len(set(labels)) == len(labels)
    assert words.population(TWO) == "two normal groups with means -1.75 and 1.75"


def test_the_published_tables_are_those_of_the_results():
    text = (report.DOCS / "calibration.md").read_text(encoding="utf-8")
    assert all(part.rstrip() in text for part in report.headlines())
    for name, kind in report.FILES.items():
        assert (report.DOCS / "data" / name).read_text(encoding="utf-8") == report.listing(kind)
