"""The layers of docs/development.md. The import contracts are in pyproject.toml."""

import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
SAME_LAYER = {
    "_plots": "_selection",
    "_analyses": "_estimators",
    "_order_tests": "_estimators",
    "_procedures": "_calibration",
}


def test_imports_point_one_way_without_circles():
    command = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"
    done = subprocess.run([sys.executable, "-c", command], cwd=ROOT, capture_output=True, text=True)
    assert "4 kept, 0 broken" in done.stdout, done.stdout + done.stderr


def test_no_layer_reads_the_private_names_of_another():
    defined, read = defaultdict(set), defaultdict(set)
    for path in ROOT.glob("sklearn_mixtest/*/**/*.py"):
        folder = path.relative_to(ROOT).parts[1]
        layer = SAME_LAYER.get(folder, folder)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined[layer].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[layer].add(node.id)
            elif isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else read)[layer].add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                assert not [alias for alias in node.names if alias.name.startswith("_")], path
    assert len(read) == 8
    for layer, names in read.items():
        private = {name for name in names if name.startswith("_") and not name.endswith("__")}
        assert private - defined[layer] <= {"_replace"}, layer
