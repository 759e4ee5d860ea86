import pytest
from hypothesis import HealthCheck, settings

from tests.simulation.server import open_wire
from tests.support import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public captures and their expected values, kept outside the project."""
    folder = ROOT.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("the corpus of public captures is not at ../shared/corpus")
    return folder


@pytest.fixture(scope="session")
def virtual_wire():
    """A connection to a real server, for tests that run in virtual time."""
    with open_wire() as wire:
        yield wire
