"""Rules of the source that import-linter cannot hold."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("distances", "fastmapdb", "gpu", "viewer")
OF_LIBRARIES = {"_plan"}  # pyspark's, though a class of ours has one too.


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names(tree):
    """The private names that a module defines, and those that it imports or reads on an object."""
    defined, used = set(), set()
    for node in ast.walk(tree):
        match node:
            case ast.ImportFrom(module=module) if not module or module.startswith(PACKAGES):
                used.update(alias.name for alias in node.names)
            case ast.Attribute(value=ast.Name("self" | "cls") | ast.Call(ast.Name("super"))):
                defined.add(node.attr)  # A subclass may use its base's.
            case ast.Attribute():
                used.add(node.attr)
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                defined.add(name)
    return set(filter(is_private, defined)), set(filter(is_private, used))


def trespasses(sources):
    """By module, the private names that it uses and that only other modules define."""
    names = {module: private_names(ast.parse(text)) for module, text in sources.items()}
    ours = set().union(*(defined for defined, _ in names.values())) - OF_LIBRARIES
    borrowed = {module: (used - defined) & ours for module, (defined, used) in names.items()}
    return {module: taken for module, taken in borrowed.items() if taken}


@pytest.mark.slow
def test_no_module_uses_anothers_private_name():
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    assert trespasses({str(path.relative_to(ROOT)): path.read_bytes() for path in paths}) == {}


@pytest.mark.parametrize("use", ["from gpu.a import _x", "a._x", "f(a).b._x = 1"])
def test_the_use_of_a_private_name_is_noticed(use):
    assert trespasses({"a": "_x = 1\nother._x", "b": use}) == {"b": {"_x"}}
