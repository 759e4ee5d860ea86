"""A real Prometheus watches a running cluster."""

import json
import re
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tcap_replication.embedded import free_port, spawn
from tests.deploy.files import DEPLOY, alert_rules, dashboard_queries, passes
from tests.support import needed

COUNT = 2


@contextmanager
def prometheus(lab, folder):
    """Gives a function that answers a query, with None until the server is up."""
    targets = [f"127.0.0.1:{node.port}" for node in lab.nodes.values()]
    configuration = {
        "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
        "rule_files": [str(DEPLOY / "prometheus/alerts.yml")],
        "scrape_configs": [{"job_name": "tcap", "static_configs": [{"targets": targets}]}],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(configuration))
    port = free_port()
    command = [needed("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]

    def query(expression):
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", port, timeout=30)) as web:
            web.request("GET", "/api/v1/query?" + urlencode({"query": expression}))
            if (reply := web.getresponse()).status != 503:
                answer = json.load(reply)
                assert answer["status"] == "success", answer
                return [float(each["value"][1]) for each in answer["data"]["result"]]
        return None

    with spawn([*command, f"--web.listen-address=127.0.0.1:{port}"], cwd=folder) as process:
        try:
            yield query
        finally:
            process.kill()


def test_prometheus_sees_the_traffic_and_raises_the_alarm(start_lab, tmp_path):
    lab = start_lab("a", standby=["s"])
    with prometheus(lab, tmp_path) as query:

        def wait_for(expression, *values):
            lab.wait(lambda: query(expression) == list(values), f"{expression} to be {values}")

        for _ in range(3):
            lab.peer.dialogue().invoke(COUNT)
        wait_for('sum(tcap_messages_total{direction="in", type="begin"})', 3)
        wait_for("tcap_ranges_without_standby", 0, 0)
        lab.kill("a")
        wait_for('ALERTS{alertname="TcapTakeover", alertstate="firing", node="s"}', 1)
        wait_for('ALERTS{alertname="TcapNoStandby"}', 1)
        wait_for('tcap_dialogues_open{node="s"}', 3)

        for expression in dashboard_queries():
            query(expression.replace("$cluster", "lab").replace("$__rate_interval", "1m"))


def test_the_metrics_are_well_formed_and_have_all_that_is_asked_of_them(start_lab):
    lab = start_lab("a", standby=["s"])
    lab.wait(lambda: lab.admin.view().ranges[0].standbys, "the standby to copy the range")
    pages = [node.get("/metrics")[1] for node in lab.nodes.values()]
    series = [
        (sample.name, sample.labels)
        for page in pages
        for family in text_string_to_metric_families(page)
        for sample in family.samples
    ]
    for expression in [*dashboard_queries(), *(rule["expr"] for rule in alert_rules())]:
        for name, matchers in re.findall(r"\b((?:tcap|process)_\w+)(\{[^}]*\})?", expression):
            exported = [labels for each, labels in series if each == name]
            assert exported, f"{name} is not exported"
            for label, values in re.findall(r'(\w+)[=!~]+"([^"$]+)"', matchers):
                assert set(values.split("|")) <= {labels[label] for labels in exported}, expression
    for page in pages:
        assert passes("promtool", "check", "metrics", input=page) == ""
