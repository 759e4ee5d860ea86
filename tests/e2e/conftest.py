from contextlib import ExitStack

import pytest

from tcap_cluster._lab.lab import Lab


@pytest.fixture
def start_lab():
    """Gives a function that starts nodes in a new `Lab`, which ends with the test.

    The nodes' last log lines are among the captured output of a test that fails.
    """
    with ExitStack() as stack:

        def start(*names, standby=(), **options):
            lab = stack.enter_context(Lab(**options))
            stack.callback(lambda: print(lab.last_words()))
            lab.start(*names, standby=standby)
            return lab

        yield start
