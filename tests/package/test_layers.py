# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of docs/developing.md."""

import ast
import graphlib
import re

from helpers import ROOT

PACKAGE = ROOT / "python" / "gr_kerr"


def outside_functions(node):
    """This includes what is under `if TYPE_CHECKING`, which would hide a cycle."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef):
            yield from outside_functions(child)


def imports_of_modules():
    def name_of(path):
        return path.relative_to(PACKAGE).with_suffix("").parts

    modules = {name_of(path): path for path in PACKAGE.rglob("*.py")}
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in outside_functions(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*name[: -node.level], *filter(None, (node.module or "").split(".")))
                graph[name] |= {base, *((*base, alias.name) for alias in node.names)} & {*modules}
    return graph


def test_a_layer_imports_only_those_below_it():
    table = (ROOT / "docs" / "developing.md").read_text().split("| Layer |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    depth = {name: place for place, row in enumerate(rows) for name in row}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(depth)
    graph = imports_of_modules()
    pairs = {(user[0], used[0]) for user in graph for used in graph[user]}
    assert [(a, b) for a, b in pairs if {a, b} <= set(depth) and depth[a] > depth[b]] == []
    assert not {("_sweep", "_decode"), ("_decode", "_sweep"), ("_captures", "_model")} & pairs


def test_no_modules_import_each_other_even_for_typing():
    graphlib.TopologicalSorter(imports_of_modules()).prepare()


def test_an_import_for_typing_is_seen_and_a_deferred_one_is_not():
    tree = ast.parse("if TYPE_CHECKING:\n from .a import A\ndef f():\n from .b import B")
    assert [n.module for n in outside_functions(tree) if isinstance(n, ast.ImportFrom)] == ["a"]
