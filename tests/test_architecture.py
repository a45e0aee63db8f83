import ast

import pytest

from support.publishing import REPOSITORY

OUTSIDE = ("tarifwerk.flows", "prefect", "pathlib", "os", "time", "shutil", "subprocess")
FORBIDDEN = {
    "transforms": OUTSIDE,
    "config": (*OUTSIDE, "tarifwerk.transforms", "tarifwerk.sql"),
    "sql": (*OUTSIDE, "tarifwerk.transforms", "tarifwerk.config"),
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_run_one_way(layer):
    found = {(path.name, name) for path in (REPOSITORY / layer).rglob("*.py") for name in imports_of(path)}
    assert found
    assert [pair for pair in found if any(f"{pair[1]}.".startswith(f"{name}.") for name in FORBIDDEN[layer])] == []
