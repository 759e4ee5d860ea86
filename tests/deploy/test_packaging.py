"""The systemd unit, the Compose file and the Kubernetes manifests."""

import os
import re
import sys
from contextlib import ExitStack

import pytest
import yaml

from tcap_cluster._lab.client import CallerSettings
from tcap_cluster._node.options import ClusterOptions
from tcap_cluster._settings import load_settings
from tcap_cluster._settings.loader import load_as
from tcap_replication.client import StoreOptions, connect_sync
from tcap_replication.embedded import free_port, spawn, wait_until
from tests.deploy.files import DEPLOY, load_yaml, passes
from tests.support import ROOT, needed

UNIT = (DEPLOY / "systemd/tcap-cluster@.service").read_text()
MANIFESTS = load_yaml("kubernetes/kustomization.yaml")["resources"]
KUBERNETES_VERSION = "1.31"


@pytest.mark.parametrize(
    "path", sorted(DEPLOY.rglob("*.toml")), ids=lambda path: str(path.relative_to(DEPLOY))
)
def test_every_settings_file_loads(path):
    for_a_caller = "[cluster]" not in path.read_text()
    settings = load_as(path, CallerSettings) if for_a_caller else load_settings(path)
    assert settings.gateways


@pytest.fixture
def unit(tmp_path):
    """The unit, with a program that exists on this machine."""
    path = tmp_path / "tcap-cluster@a.service"
    path.write_text(UNIT.replace("/opt/tcap-cluster/bin/tcap-cluster", sys.executable))
    return path


def test_systemd_has_nothing_to_say_against_the_unit(unit):
    assert unit.name not in passes("systemd-analyze", "verify", unit)


def test_the_unit_is_hardened(unit):
    passes("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)


def test_every_supervisor_waits_out_a_planned_stop():
    stop_s = ClusterOptions(name="a", store="").stop_timeout_ms / 1000
    pod = load_yaml("kubernetes/statefulset.yaml")["spec"]["template"]["spec"]
    assert pod["terminationGracePeriodSeconds"] > stop_s
    assert int(re.search(r"TimeoutStopSec=(\d+)", UNIT)[1]) > stop_s
    assert int(load_yaml("container/compose.yaml")["x-node"]["stop_grace_period"][:-1]) > stop_s


def test_the_compose_file_fits_its_schema_and_its_neighbours():
    pytest.importorskip("check_jsonschema")
    folder = DEPLOY / "container"
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    passes(sys.executable, *check, folder / "compose.yaml")
    services = load_yaml("container/compose.yaml")["services"]
    mounts = [volume for service in services.values() for volume in service.get("volumes", ())]
    assert all((folder / each.split(":")[0]).exists() for each in mounts if each.startswith("."))
    (job,) = load_yaml("prometheus/prometheus.yml")["scrape_configs"]
    nodes = [name for name, service in services.items() if "run" in service.get("command", ())]
    assert job["static_configs"][0]["targets"] == [f"{name}:9464" for name in nodes]


def test_one_service_builds_the_image():
    """Services build in parallel, and several that export one tag can collide."""
    services = load_yaml("container/compose.yaml")["services"].values()
    assert [each["image"] for each in services if "build" in each] == ["tcap-cluster"]


def test_the_dockerfile_copies_what_exists():
    dockerfile = (DEPLOY / "container/Dockerfile").read_text()
    sources = " ".join(re.findall(r"^COPY (?!--from)(.*) \S+$", dockerfile, re.M)).split()
    assert sources
    assert [source for source in sources if not (ROOT / source).exists()] == []


def test_the_manifests_fit_the_kubernetes_schema():
    kubernetes = pytest.importorskip("kubernetes_validate")
    for name in MANIFESTS:
        manifest = load_yaml(f"kubernetes/{name}")
        kubernetes.validate(manifest, KUBERNETES_VERSION, strict=True)
    manifest["spec"]["maxUnavailabel"] = 1
    with pytest.raises(kubernetes.ValidationError):
        kubernetes.validate(manifest, KUBERNETES_VERSION, strict=True)


def test_kustomize_gives_the_pods_their_settings():
    built = passes("kubectl", "kustomize", DEPLOY / "kubernetes")
    by_kind = {each["kind"]: each for each in yaml.safe_load_all(built)}
    volumes = by_kind["StatefulSet"]["spec"]["template"]["spec"]["volumes"]
    assert volumes[0]["configMap"]["name"] == by_kind["ConfigMap"]["metadata"]["name"]


def test_the_store_script_starts_a_primary_that_sentinel_finds(tmp_path, monkeypatch):
    needed("redis-server")
    ports = {role: free_port() for role in ("primary", "replica", "sentinel")}
    environment = os.environ | {"STORE_PASSWORD": "a b", "PRIMARY": f"127.0.0.1 {ports['primary']}"}
    monkeypatch.setenv("TCAP_CLUSTER_STORE_PASSWORD", "a b")
    monkeypatch.setenv("TCAP_CLUSTER_SENTINEL_PASSWORD", "a b")

    def replicas():
        url = f"redis+sentinel://127.0.0.1:{ports['sentinel']}/tcap"
        try:
            with connect_sync(url, StoreOptions()) as primary:
                return primary.info("replication")["connected_slaves"]
        except Exception as error:
            print(error)

    with ExitStack() as stack:
        for role, port in ports.items():
            (tmp_path / role).mkdir()
            command = ["sh", str(DEPLOY / "container/store.sh"), role]
            command += ["--port", str(port), "--bind", "127.0.0.1"]
            process = stack.enter_context(spawn(command, cwd=tmp_path / role, env=environment))
            stack.callback(process.kill)
        wait_until(replicas, "the replica to connect")
