import re

from tests.deploy.files import DEPLOY, alert_rules, load_yaml, passes
from tests.support import ROOT


def test_promtool_passes_the_rules_and_their_tests():
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes("promtool", "test", "rules", DEPLOY / "prometheus/alerts-test.yml")


def test_each_alert_has_a_test_and_a_runbook_entry():
    alerts = [rule["alert"] for rule in alert_rules()]
    assert [case["name"] for case in load_yaml("prometheus/alerts-test.yml")["tests"]] == alerts
    assert re.findall(r"^## (Tcap\w+)$", (ROOT / "docs/runbook.md").read_text(), re.M) == alerts
