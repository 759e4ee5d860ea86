"""A whole cluster on loopback: the store, gateways and nodes, each a real process."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Final, Self, cast
from urllib.parse import urlsplit

from tcap_cluster._admin import Admin
from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.network import (
    CLUSTER_POINT_CODE,
    CLUSTER_SSN,
    HOST,
    ROUTING_CONTEXT,
    Network,
)
from tcap_cluster._lab.node import NodeProcess
from tcap_cluster._lab.peer import Peer
from tcap_cluster._lab.remote import Remote
from tcap_cluster._lab.waiting import PATIENCE_SECONDS, Waiter
from tcap_cluster._settings import Settings, load_settings
from tcap_replication.embedded import SentinelGroup, Server, ShardedCluster, free_port

PROBE: Final = "tcap_cluster.apps.probe:app"

_PROGRAM: Final = (sys.executable, "-m", "tcap_cluster")
_LOG_LINES_SHOWN: Final = 25

Store = Server | SentinelGroup | ShardedCluster


class Lab:
    """A context manager. Nothing that it starts or writes outlives it, or this process.

    `settings` is merged, table by table, over those that it makes. `store` is a URL, or a class of
    embedded store. `python_path` adds folders in which the nodes look for `app`.
    """

    store: Store  # unless a URL was given

    def __init__(
        self,
        *,
        app: str = PROBE,
        settings: Mapping[str, Any] | None = None,
        store: str | Callable[..., Store] | None = None,
        lease_ms: int = 3000,
        gateways: int = 1,
        python_path: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        self.nodes: dict[str, NodeProcess] = {}
        self.waiter = Waiter(self.last_words)
        self.wait = self.waiter.wait
        self._store = store or Server
        self._gateway_count = gateways
        self._python_path = [os.fspath(folder) for folder in python_path]
        self._proxies: dict[str, int] = {}
        self._overrides = settings or {}
        self._tables: dict[str, Any] = {
            "cluster": {"name": "lab", "lease_ms": lease_ms},
            "sccp": {"point_code": CLUSTER_POINT_CODE},
            "users": [{"ssn": CLUSTER_SSN, "app": app}],
        }

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            remote = Remote(Network)
            stack.callback(remote.close)
            self.network = cast(Network, remote)
            self.peer = Peer(self.network, self.waiter)
            self.folder = Path(self.network.folder())
            self.settings_file = self.folder / "lab.toml"
            if isinstance(self._store, str):
                self.store_url = self._store
            else:
                self.store = self._store(parent=self.folder)
                stack.enter_context(self.store)
                self.store_url = self.store.url
            stack.callback(self._kill_all)
            self.gateway_ports = [free_port() for _ in range(self._gateway_count)]
            for port in self.gateway_ports:
                self.network.open_gateway(port)
            self._tables["cluster"]["store"] = self.store_url
            self._tables["gateways"] = [
                {"address": f"tcp://{HOST}:{port}", "routing_context": ROUTING_CONTEXT}
                for port in self.gateway_ports
            ]
            self.write_settings(self._overrides)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._stack.close()

    def write_settings(self, changes: Mapping[str, Any]) -> None:
        """Merge these into the settings file. A running node reads it on SIGHUP."""
        self._tables = _merged(self._tables, changes)
        _write_toml(self.settings_file, self._tables)

    @property
    def settings(self) -> Settings:
        return load_settings(self.settings_file)

    @cached_property
    def admin(self) -> Admin:
        return Admin(self.settings)

    def launch(self, name: str, *, standby: bool = False, proxied: bool = False) -> NodeProcess:
        """Start a node, and do not wait for it. If `proxied`, it can be cut off from the store."""
        if name in self.nodes and self.nodes[name].exit_code() is None:
            raise LabError(f"node {name} is already running")
        file = self.settings_file
        if proxied:
            url = urlsplit(self.store_url)
            port = self._proxies[name] = self.network.open_proxy(url.port or 0)
            detour = {"cluster": {"store": url._replace(netloc=f"{HOST}:{port}").geturl()}}
            file = self.folder / f"node-{name}.toml"
            _write_toml(file, _merged(self._tables, detour))
        command = [*_PROGRAM, "run", "-c", str(file), *(["--standby"] if standby else [])]
        node = self.nodes[name] = NodeProcess(name, command, self.folder, self._environment())
        return node

    def start(self, *names: str, standby: Sequence[str] = ()) -> None:
        """Start nodes, and wait until they are ready."""
        for name in (*names, *standby):
            self.launch(name, standby=name in standby)
        self.wait_until_ready(*names, *standby)

    def wait_until_ready(self, *names: str) -> None:
        def is_ready(node: NodeProcess) -> bool:
            node.check_alive()
            return node.is_ready()

        for name in names:
            self.wait(partial(is_ready, self.nodes[name]), f"node {name} to be ready")

    def active(self) -> set[str]:
        """The nodes to which some gateway sends traffic."""
        return {name for names in self.network.active().values() for name in names}

    def kill(self, name: str) -> None:
        """SIGKILL. Returns once the gateways have noticed."""
        self.nodes[name].kill()
        self.wait(lambda: name not in self.network.connected(), f"the gateways to lose {name}")

    def stop(self, name: str) -> int:
        """SIGTERM. Returns the exit code."""
        node = self.nodes[name]
        node.signal(signal.SIGTERM)
        self.wait(lambda: node.exit_code() is not None, f"node {name} to stop")
        return cast(int, node.exit_code())

    def freeze(self, name: str) -> None:
        self.nodes[name].signal(signal.SIGSTOP)

    def thaw(self, name: str) -> None:
        self.nodes[name].signal(signal.SIGCONT)

    def cut_off(self, name: str) -> None:
        """Part a proxied node from the store."""
        self.network.cut_proxy(self._proxies[name])

    def reconnect(self, name: str) -> None:
        self.network.mend_proxy(self._proxies[name])

    def cli(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run a `tcap-cluster` command on this cluster."""
        return subprocess.run(
            [*_PROGRAM, *arguments, "-c", str(self.settings_file)],
            capture_output=True,
            text=True,
            env=self._environment(),
            timeout=PATIENCE_SECONDS * 2,
        )

    def last_words(self) -> str:
        """The end of each node's log."""
        return "\n".join(
            line
            for node in self.nodes.values()
            for line in (f"--- node {node.name}", *node.log().splitlines()[-_LOG_LINES_SHOWN:])
        )

    def _environment(self) -> dict[str, str]:
        environment = dict(os.environ)
        if self._python_path:
            folders = [*self._python_path, environment.get("PYTHONPATH", "")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        return environment

    def _kill_all(self) -> None:
        for node in self.nodes.values():
            node.kill()


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        merged[key] = _merged(base.get(key, {}), value) if isinstance(value, Mapping) else value
    return merged


def _write_toml(file: Path, tables: Mapping[str, Any]) -> None:
    file.write_text("".join(f"{_pair(*item)}\n" for item in tables.items()), encoding="utf-8")


def _pair(key: str, value: object) -> str:
    return f"{_inline(key)} = {_inline(value)}"


def _inline(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_pair(*item) for item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(os.fspath(value) if isinstance(value, Path) else value, ensure_ascii=False)
