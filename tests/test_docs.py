"""Every docstring and code block in the docs runs. The site's build runs the other scripts."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpydoc.validate import validate
from scipy import stats
from skewness import SkewnessTest

import sklearn_mixtest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / ".github/CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = [
    pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning"),
    pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive"),
]


def test_the_quickstart(capsys):
    runpy.run_path(str(ROOT / "docs/examples/quickstart.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("Selected: 2 components, by the test.")


@pytest.mark.parametrize("name", sklearn_mixtest.__all__)
def test_docstring(name):
    text = inspect.getdoc(getattr(sklearn_mixtest, name))
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    )
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize(
    "page",
    [
        "docs/guide.md",
        "docs/pipelines.md",
        "docs/migrating.md",
        "docs/after-the-count.md",
        "docs/intervals.md",
    ],
)
def test_code_blocks(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


def test_the_readme_shows_real_output(capsys):
    pattern, names = r"```python\n(.*?)```\s*```text\n(.*?)```", {}
    pairs = re.findall(pattern, (ROOT / "README.md").read_text(), flags=re.DOTALL)
    assert len(pairs) == 2
    for code, output in pairs:
        exec(code, names)
        assert capsys.readouterr().out == output


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_work_in_the_repository(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_every_citation_is_in_the_list_of_references_and_every_entry_is_cited():
    citations = runpy.run_path(str(ROOT / "docs/_site/citations.py"))
    files = [*PAGES, *ROOT.glob("docs/tutorials/*.py"), *ROOT.glob("sklearn_mixtest/**/*.py")]
    text = " ".join(file.read_text() for file in files if file.stem != "references")
    text = re.sub(r"\n *#", " ", text)
    for work in citations["listed"]():
        text, count = re.subn(citations["pattern"](work), "", text)
        assert count, work
    assert re.findall(r"(?:[A-Z][a-z]+|et al\.),?\s+\(?(?:19|20)\d\d\b(?![,.]\d)", text) == []


def test_the_citation_file_has_this_version():
    assert f"\nversion: {sklearn_mixtest.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_api_page_has_every_public_name_and_argument():
    page = (ROOT / "docs/api.md").read_text()
    for name in sklearn_mixtest.exceptions.__all__:
        assert name in page
    for name in sklearn_mixtest.__all__:
        assert name in page
        if not name.endswith(("Display", "Result")):  # users do not construct these
            for argument in inspect.signature(getattr(sklearn_mixtest, name)).parameters:
                assert argument in page


@pytest.mark.parametrize("name", sklearn_mixtest.__all__)
def test_help_describes_every_parameter_of_an_estimator(name):
    kind = getattr(sklearn_mixtest, name)
    assert not re.search(r"^ *\{.*\}$", kind.__doc__, re.MULTILINE)
    if hasattr(kind, "fit"):
        described = " ".join(re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(kind), re.MULTILINE))
        assert set(inspect.signature(kind).parameters) <= set(re.findall(r"\w+", described))


def public_paths():
    """Yield the dotted name of each public class and function, and of our methods on them."""
    for name in sklearn_mixtest.__all__:
        yield f"sklearn_mixtest.{name}"
        for member, value in inspect.getmembers(getattr(sklearn_mixtest, name), inspect.isroutine):
            ours = getattr(value, "__module__", "") or ""
            if member[0] != "_" and ours.startswith("sklearn_mixtest"):
                yield f"sklearn_mixtest.{name}.{member}"


@pytest.mark.parametrize("path", list(public_paths()))
def test_numpydoc_accepts_the_docstring(path):
    # As in scikit-learn: a summary starts on the first line, and needs no extended one; a method
    # needs no example or See Also of its own; and a single returned value may have a name.
    allowed = {"GL01", "ES01", "RT02"} | ({"EX01", "SA01"} if path.count(".") > 1 else set())
    assert [error for error in validate(path)["errors"] if error[0] not in allowed] == []


@pytest.mark.parametrize("name", ["geometric", "skewness"])
def test_the_development_page_shows_the_code_that_is_tested(name):
    source = (ROOT / f"tests/{name}.py").read_text()
    assert source[source.index("\nclass ") :] in (ROOT / "docs/development.md").read_text()


def test_the_new_test_of_the_development_page_runs():
    x = np.random.default_rng(0).normal(np.repeat([0, 4], [160, 40]))
    test = SkewnessTest(sklearn_mixtest.NormalMixture(), n_resamples=39, random_state=0)
    assert test.fit(x).statistic_ == pytest.approx(stats.skew(x))
    assert test.select_order(x) == 2
