import ast
import inspect
import pkgutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

from gmrfbook.sources import PACKAGE
from gmrfbook_tools import TOOLS

LAYERS = [
    tuple(
        f"gmrfbook.{name}" for name in ("arguments", "sources", "text", "cli", "theory.__init__")
    ),
    *(f"gmrfbook.theory.{name}" for name in ("numerics", "graphs", "fields", "detection")),
    *("gmrfbook.theory.lattices", "gmrfbook.theory.inference"),
    *(f"gmrfbook.{name}" for name in ("data", "analysis", "figures", "course")),
    tuple(f"gmrfbook_tools.{name}" for name in ("__init__", "command_words", "exercises")),
    *(f"gmrfbook_tools.{name}" for name in ("pictures", "browser", "grading", "publish", "cli")),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_importing_the_package_loads_nothing_slow_that_a_page_may_not_need():
    slow = {"matplotlib", "sphinx", "scipy.optimize", "scipy.interpolate", "scipy.stats"}
    slow |= {"gmrfbook_tools"}
    program = f"import sys, gmrfbook; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_each_layer_imports_only_from_those_before_it():
    def rank(module):
        return next(k for k, layer in enumerate(LAYERS) if f"{module}.__init__".startswith(layer))

    for path in {*PACKAGE.rglob("*.py"), *TOOLS.rglob("*.py")} - {PACKAGE / "__init__.py"}:
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for name in imports(path):
            if name.startswith(("gmrfbook.", "gmrfbook_tools")):
                assert rank(name) <= rank(module), (module, name)


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions count, and so do those made only for annotations."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in (*PACKAGE.rglob("*.py"), *TOOLS.rglob("*.py"))
    }
    paths = {module.removesuffix(".__init__"): path for module, path in paths.items()}

    def needs(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    yield name if name in paths else node.module

    graph = {module: paths.keys() & set(needs(path)) for module, path in paths.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(paths)  # a cycle raises CycleError


def test_every_released_name_still_takes_its_arguments():
    """Add a release's new names to the list, and never take one out."""
    for line in Path(__file__).with_name("released-names.txt").read_text().splitlines():
        name, called, arguments = line.partition("(")
        found = pkgutil.resolve_name(name)
        if not called:
            continue
        now = inspect.signature(found).parameters
        then = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
        for place, old in enumerate(then.values()):
            new = now[old.name]
            assert new.kind == old.kind, line
            assert old.default in (new.default, old.empty, ...), line
            assert old.kind > old.POSITIONAL_OR_KEYWORD or list(now)[place] == old.name, line
        assert all(now[added].default is not inspect.Parameter.empty for added in now - then.keys())
