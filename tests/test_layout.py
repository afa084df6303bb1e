"""What is public, and which way imports run."""

import ast
import inspect
import pkgutil
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import bestsubset as bs

PACKAGE = Path(bs.__file__).parent
ROOT = Path(__file__).parent.parent
INTERNAL = PACKAGE / "_internal"


LAYERS = [
    ["", "typing", "errors", "columns", "scale", "storage", "runtime", "kernels"],
    ["files", "formula", "design", "imputation"],
    ["problem"],
    ["search"],
    ["models"],
    ["criteria", "resampling"],
    ["selection"],
    ["analysis"],
    ["report"],
    ["api", "format_1"],
]
SOURCES = {
    ".".join(path.relative_to(INTERNAL).with_suffix("").parts).removesuffix("__init__").rstrip("."): path
    for path in INTERNAL.rglob("*.py*")
    if path.suffix in (".py", ".pyi")
}


def imported_by(path):
    """The modules of the package that a file imports: at its head, for types alone, or inside a function."""
    home = path.relative_to(INTERNAL).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and 0 < node.level <= len(home) + 1:
            base = [*home[: len(home) + 1 - node.level], *filter(None, [node.module])]
            for each in node.names:
                yield module if (module := ".".join([*base, each.name])) in SOURCES else ".".join(base)


IMPORTS = {module: set(imported_by(path)) for module, path in SOURCES.items()}


def test_no_layer_imports_a_higher_one():
    height = {part: number for number, parts in enumerate(LAYERS) for part in parts}
    level = {module: height[module.partition(".")[0]] for module in SOURCES}
    assert [(module, other) for module in SOURCES for other in IMPORTS[module] if level[other] > level[module]] == []


@pytest.mark.parametrize("depth", [1, 2, 9], ids=["top folders", "their folders", "modules"])
def test_imports_form_no_circle(depth):
    graph = defaultdict(set)
    for module, others in IMPORTS.items():
        own, *parts = (".".join(name.split(".")[:depth]) for name in (module, *others))
        graph[own] |= set(parts) - {own}
    assert len(list(TopologicalSorter(graph).static_order())) > 10  # It raises, and names the circle, if there is one.


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES.values())
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_is_public_by_accident():
    modules = {module.name for module in pkgutil.iter_modules(bs.__path__) if not module.name.startswith("_")}
    assert modules == {"datasets", "sklearn"}
    assert {name for name in vars(bs) if not name.startswith("_")} - {"sklearn"} == set(bs.__all__)


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in bs.__all__ if f"bestsubset.{name}" not in reference] == []
    assert [name for name in bs.__all__ if not getattr(bs, name).__doc__] == []
    for owner in (bs.BestSubset, bs.BestSubsetResults):
        members = [member for name, member in inspect.getmembers(owner) if not name.startswith("_")]
        assert [member for member in members if not inspect.getdoc(member)] == []


def test_every_kernel_has_a_stub():
    assert [path for path in ROOT.glob("bestsubset/**/*.pyx") if not path.with_suffix(".pyi").exists()] == []


def test_a_search_imports_nothing_heavy():
    code = (
        "import sys, bestsubset as bs; bs.bestglm(bs.datasets.load('cement')).Subsets;"
        "print([name for name in ('statsmodels', 'matplotlib', 'sklearn', 'distributed') if name in sys.modules])"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )


def test_every_package_of_kernels_looks_for_its_avx2_builds():
    packages = (INTERNAL / "kernels").rglob("__init__.py")
    assert [path for path in packages if "\nprefer_avx2(__path__)" not in path.read_text("utf-8")] == []
