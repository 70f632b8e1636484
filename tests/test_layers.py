"""The rules of the layout, which `docs/development.md` describes."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import wearout

ROWS = [
    *("_checks", "_arrays", "_findings", "_optimize", "_files", "_limits", "_versions"),
    *("_compat", "_parallel", "data", "families", "specification", "likelihood", "importance"),
    *("classical", "priors", "models", "predict", "inference", "diagnostics", "fitting"),
    *("storage", "studies", "plots", "reporting", "schemes", "__init__", "cli", "__main__"),
]
MAY_USE_PYMC = {"importance", "models", "inference"}
PACKAGE = Path(wearout.__file__).parent
FILES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def nodes(path):
    return ast.walk(ast.parse((PACKAGE / path).read_text(encoding="utf-8")))


def imports(path):
    """Those within functions, and those only for annotations, count too."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", FILES, ids=str)
def test_imports_point_upwards(path):
    part = path.parts[0].removesuffix(".py")
    for top, *rest in imports(path):
        if top == "wearout":
            used = rest[0] if rest else "__init__"
            assert ROWS.index(used) <= ROWS.index(part)
            if part == "importance":
                assert used not in ("data", "families")
        if top in ("pymc", "pytensor", "nutpie"):
            assert part in MAY_USE_PYMC
        if top == "arviz":
            assert part == "_compat"


def test_import_and_maximum_likelihood_load_no_sampler():
    script = (
        "import sys, wearout as wo; wo.mle(wo.example('b215'), 'gamma');"
        "print({'pymc', 'pytensor', 'arviz', 'nutpie', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
