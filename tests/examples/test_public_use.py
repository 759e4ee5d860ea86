"""The examples are what a user could have written."""

import ast

import tcap_cluster
from tests.support import ROOT

EXAMPLES = ROOT / "examples"


def test_examples_import_public_names_only():
    imported = set()
    for path in EXAMPLES.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    ours = {name for name in imported if name.startswith("tcap_")}
    assert ours and ours <= {f"tcap_cluster.{name}" for name in tcap_cluster.__all__}
