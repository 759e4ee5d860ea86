"""The package works outside its checkout, however it is installed. This needs a package index."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, needed

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

SMALL_DRILL = ("--dialogues", "300", "--rate", "200", "--lease-ms", "3000", "--calm-ms", "500")


def run(*command, folder, **environment):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_drill(requirement, folder, **environment):
    """Returns what `--version` says."""
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    run("venv/bin/pip", "install", "--no-cache-dir", requirement, folder=folder, **environment)
    report = json.loads(
        run("venv/bin/tcap-cluster", "drill", "--json", *SMALL_DRILL, folder=folder)
    )
    assert report["passed"]
    return run("venv/bin/tcap-cluster", "--version", folder=folder)


@pytest.fixture
def repository():
    needed("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return ROOT


def test_a_wheel_built_from_the_source_distribution_is_compiled(repository, tmp_path):
    needed("cc")
    run("git", "clone", "--quiet", repository, "clone", folder=tmp_path)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", folder=tmp_path)
    shutil.rmtree(tmp_path / "clone")
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert "(compiled" in install_and_drill(wheel, tmp_path)


def test_a_git_url_installs_without_a_compiler(repository, tmp_path):
    version = install_and_drill(f"git+{repository.as_uri()}", tmp_path, CC="no-such-compiler")
    assert "(interpreted" in version
