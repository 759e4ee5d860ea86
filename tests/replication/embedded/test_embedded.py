import os
import select
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tcap_replication.embedded import EmbeddedError, Server, free_port, spawn, wait_until

PARENT = """
import time
from tcap_replication.embedded import spawn
print(spawn(["sleep", "100"]).pid, flush=True)
time.sleep(100)
"""


def test_a_child_dies_with_a_parent_that_is_killed():
    with spawn([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        assert os.getpgid(child) != os.getpgid(parent.pid)
        parent.kill()
        # The child shares the pipe, which ends when both have gone.
        assert select.select([parent.stdout], [], [], 30)[0]
        assert parent.stdout.read() == b""


def test_a_child_outlives_the_thread_that_started_it():
    with ThreadPoolExecutor(1) as pool:
        child = pool.submit(spawn, ["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE).result()
    assert child.communicate(b"alive")[0] == b"alive"
    assert child.returncode == 0


def test_a_server_restarts_empty_and_leaves_nothing_behind():
    with Server() as server:
        server.call("SET", "key", 1)
        server.call("SAVE")
        server.restart()
        assert server.call("DBSIZE") == 0
    assert not server.running
    assert not server.folder.exists()


@pytest.mark.parametrize(
    ("config", "binary", "words"),
    [("no-such-setting 1", None, "no-such-setting"), ("", "/no/such", "cannot run /no/such")],
)
def test_a_server_that_cannot_start_says_why(config, binary, words):
    server = Server(config, binary=binary)
    with pytest.raises(EmbeddedError, match=words), server:
        pass
    assert not server.folder.exists()


def test_a_port_that_is_taken():
    port = free_port()
    with (
        socket.create_server(("127.0.0.1", port)),
        pytest.raises(EmbeddedError, match=f"port {port} did not start.*in use"),
        Server(port=port),
    ):
        pass


def test_waiting_in_vain_names_what_for():
    with pytest.raises(EmbeddedError, match="in vain for a miracle"):
        wait_until(lambda: False, "a miracle", timeout_s=0.02)
