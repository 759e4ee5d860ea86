import random
from contextlib import ExitStack

import pytest

from tcap_replication.client import StoreOptions, connect_sync, translated_errors
from tcap_replication.embedded import Server, free_port
from tcap_replication.store import StoreDenied
from tests.replication.client.harness import (
    certificate,
    complaint,
    connected,
    in_trio,
    needs_redis,
    tls_config,
)
from tests.support import until

USER = "user node on >secret ~mine* &mine* +@all"


@in_trio
async def test_a_user_from_the_environment_and_its_limits(binary, monkeypatch, caplog):
    monkeypatch.setenv("TCAP_CLUSTER_STORE_USERNAME", "node")
    monkeypatch.setenv("TCAP_CLUSTER_STORE_PASSWORD", "secret")
    with Server(USER, "user default off", binary=binary) as server:
        async with connected(server.url) as client:
            assert await client.push("mine") == 1
            assert isinstance(await client.push("theirs"), StoreDenied)
            client.store.subscribe(["theirs"], pytest.fail)
            await until(lambda: "cannot subscribe" in caplog.text)
        with connect_sync(server.url, StoreOptions()) as admin:
            assert admin.llen("mine") == 1


@pytest.mark.parametrize("config", [USER, 'rename-command AUTH ""'])
def test_a_refused_password_is_not_repeated(binary, config):
    with Server(config, binary=binary) as server:
        error = complaint(f"redis://node:mistaken@127.0.0.1:{server.port}")
    assert isinstance(error, StoreDenied)
    assert str(error) == f"the store at 127.0.0.1:{server.port} refused the user name or password"


def test_the_synchronous_client_does_not_repeat_it_either(binary):
    with Server(USER, binary=binary) as server:
        url = f"redis://node:mistaken@127.0.0.1:{server.port}"
        with pytest.raises(StoreDenied) as raised, translated_errors(url):
            connect_sync(url, StoreOptions()).ping()
    assert "mistaken" not in str(raised.value)


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """The URL of a server that wants a client certificate, and the settings that it accepts."""
    public, private = certificate(tmp_path_factory.mktemp("tls"))
    port = free_port()
    # The embedded Valkey is built without TLS.
    with Server(*tls_config(port, public, private), binary="redis-server"):
        yield (
            f"rediss://127.0.0.1:{port}",
            {"tls_ca_file": public, "tls_certificate_file": public, "tls_key_file": private},
        )


@needs_redis
@in_trio
async def test_tls_carries_large_values(tls):
    url, options = tls
    value = random.Random(2).randbytes(8_000_000)
    async with connected(url, **options) as client:
        assert await client.push("list", value) == 1
        assert await client.call("LINDEX", "list", 0) == value
    with connect_sync(url, StoreOptions(**options)) as admin:
        assert admin.llen("list") == 1


@needs_redis
def test_tls_trusts_only_the_right_server(tls):
    url, options = tls
    assert "certificate is not trusted" in str(complaint(url))
    assert "mismatch" in str(complaint(url.replace("127.0.0.1", "localhost"), **options))
    assert "cannot reach" in str(complaint(url, tls_ca_file=options["tls_ca_file"]))


@needs_redis
@in_trio
async def test_the_host_name_check_can_be_turned_off(tls):
    url, options = tls
    url = url.replace("127.0.0.1", "localhost")
    async with connected(url, tls_check_hostname=False, **options) as client:
        assert await client.call("EXISTS", "nothing") == 0


@needs_redis
@pytest.mark.parametrize("kind", ["sentinel", "cluster"])
@in_trio
async def test_tls_and_passwords_reach_the_servers_that_are_discovered(kind, tmp_path, monkeypatch):
    monkeypatch.setenv("TCAP_CLUSTER_STORE_USERNAME", "node")
    monkeypatch.setenv("TCAP_CLUSTER_STORE_PASSWORD", "secret")
    monkeypatch.setenv("TCAP_CLUSTER_SENTINEL_PASSWORD", "another")
    public, private = certificate(tmp_path)
    options = {"tls_ca_file": public, "tls_certificate_file": public, "tls_key_file": private}
    port, other_port = free_port(), free_port()

    def start(tls_port, *config, **keywords):
        lines = (*tls_config(tls_port, public, private), *config)
        return stack.enter_context(Server(*lines, binary="redis-server", **keywords))

    with ExitStack() as stack:
        if kind == "sentinel":
            start(port, USER)
            watch = f"sentinel monitor hlr 127.0.0.1 {port} 1"
            start(other_port, watch, "tls-replication yes", "requirepass another", sentinel=True)
            url = f"rediss+sentinel://127.0.0.1:{other_port}/hlr"
        else:
            config = ("cluster-enabled yes", "tls-cluster yes", f"cluster-port {other_port}")
            start(port, USER, *config).call("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
            url = f"rediss+cluster://127.0.0.1:{port}"
        async with connected(url, **options) as client:
            assert await client.push_until("mine", int) == 1
        with connect_sync(url, StoreOptions(**options)) as admin:
            assert admin.llen("mine") == 1
