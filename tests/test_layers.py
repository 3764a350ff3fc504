"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(root).with_suffix("").parts): path
    for root in (ROOT / "firmware", ROOT / "host_tools")
    for path in root.rglob("*.py")
}


def imports(module):
    """Those made at run time, as absolute names."""
    tree = ast.parse(SOURCES[module].read_bytes())
    tree.body = [one for one in tree.body if "TYPE_CHECKING" not in ast.unparse(one)[:20]]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module.split(".")[: -node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*package, node.module, alias.name]))


@pytest.mark.parametrize(
    ("layer", "allowed"),
    [
        ("plugnode.control", ("plugnode.control", "array", "struct")),
        (
            "plugmesh.reference",
            (
                "plugmesh.reference",
                "numpy",
                "scipy",
                "math",
                "enum",
                "itertools",
                "collections",
                "dataclasses",
                "typing",
            ),
        ),
    ],
)
def test_a_pure_layer_imports_only_itself(layer, allowed):
    found = {name for module in SOURCES if module.startswith(layer) for name in imports(module)}
    assert found
    assert {name for name in found if not name.startswith(allowed)} == set()


def test_the_hosts_packages_form_no_cycle_and_the_firmware_uses_none():
    uses = {}
    for module in SOURCES:
        own = tuple(module.split(".")[:2])
        used = {
            tuple(name.split(".")[:2]) for name in imports(module) if name.startswith("plugmesh.")
        }
        assert own[0] == "plugmesh" or not used
        uses.setdefault(own, set()).update(used - {own})
    assert ("plugmesh", "cli") in list(TopologicalSorter(uses).static_order())
