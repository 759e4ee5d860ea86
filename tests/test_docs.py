"""The code in the README and the manual runs.

The `python` blocks of a page run in order, in one module. Then each `test_*` function in it does.
"""

import json
import re
import sys
import tomllib
from types import ModuleType

import pytest

from tcap_cluster import decode_integer
from tcap_cluster._remote.messages import Entry, Reply, Request
from tcap_cluster._settings import parse_settings
from tcap_cluster.testing import Harness
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Each with blank lines before it, so that a traceback names the page's own line."""
    text = page.read_text()
    found = re.finditer(rf"^```{language}\n(.*?)^```$", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in found]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def run(page, monkeypatch):
    module = ModuleType("page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), vars(module))
    return vars(module)


@pages_with("python")
def test_python_runs(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name, value in list(run(page, monkeypatch).items()):
        if name.startswith("test_"):
            value()


def test_the_readme_shows_a_whole_application(monkeypatch):
    with Harness(run(ROOT / "README.md", monkeypatch)["app"]) as harness:
        peer = harness.dialogue()
        peer.invoke(2)
        harness.fail_over()
        assert decode_integer(peer.invoke(2).components[0].parameter) == 2


@pages_with("toml")
def test_toml_parses(page):
    """A whole settings file must load too."""
    for block in blocks(page, "toml"):
        tables = tomllib.loads(block)
        if {"cluster", "sccp", "gateways", "users"} <= tables.keys():
            parse_settings(block, str(page))


def test_the_replies_and_requests_of_remote_users_are_accepted():
    shown = blocks(ROOT / "docs" / "remote-users.md", "json")
    written = [block for block in shown if "actions" in json.loads(block)]
    assert len(written) == 3
    for block in written:
        kind = Request if {"dialogue", "open"} & json.loads(block).keys() else Reply
        assert Entry("0-1", "w", "1", block.encode()).decode(kind, len(block)).actions
