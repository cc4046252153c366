"""The layers of docs/development.md. The import contracts are in pyproject.toml."""

import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A public class must hide its internal interface behind underscores, so the folders above it read
# some private names. These are all that each folder may read; every other folder may read none.
INTERNAL_INTERFACE = {
    "_analyses": """
        _by_position _feature_names _given _prepare _read_rows _unfitted
    """,
    "_clusters": """
        _adopt _fit _prepare _settings _sibling _unfitted
    """,
    "_driver": """
        _penalty _prepare _problem _read_rows _settings
    """,
    "_input": """
        _covariates_from _row_arguments
    """,
    "_order_tests": """
        _check_testable _report _sibling _warnings
    """,
    "_plots": """
        _levels
    """,
    "_selection": """
        _add_errors _besides_point_masses _check_parameters _fit _most_null_components
        _n_on_point_masses _obstacle _planned_draws _prepare _remarks _report _response_positions
        _settings _sibling _training_criteria _unfitted _warnings
    """,
}


def test_imports_point_one_way_without_circles():
    command = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"
    done = subprocess.run([sys.executable, "-c", command], cwd=ROOT, capture_output=True, text=True)
    assert "4 kept, 0 broken" in done.stdout, done.stdout + done.stderr


def test_a_folder_reads_only_the_listed_private_names_of_others():
    defined, read = defaultdict(set), defaultdict(set)
    for path in ROOT.glob("sklearn_mixtest/*/**/*.py"):
        layer = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined[layer].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[layer].add(node.id)
            elif isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else read)[layer].add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                assert not [alias for alias in node.names if alias.name.startswith("_")], path
    assert read.keys() >= INTERNAL_INTERFACE.keys()
    for layer, names in read.items():
        private = {name for name in names if name.startswith("_") and not name.endswith("__")}
        assert private - defined[layer] - {"_replace"} == set(
            INTERNAL_INTERFACE.get(layer, "").split()
        ), layer
