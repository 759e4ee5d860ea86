import json
import subprocess

import yaml

from tests.support import ROOT, needed

DEPLOY = ROOT / "deploy"


def load_yaml(path):
    return yaml.safe_load((DEPLOY / path).read_text())


def passes(tool, *arguments, **options):
    """Runs a tool that must succeed, and returns all that it printed."""
    done = subprocess.run([needed(tool), *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def alert_rules():
    return load_yaml("prometheus/alerts.yml")["groups"][0]["rules"]


def dashboard_queries():
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel.get("targets", ())]
