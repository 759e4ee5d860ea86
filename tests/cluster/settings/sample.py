SAMPLE = """\
# Zürich
[cluster]
name = "hlr"
store = "redis://127.0.0.1:6379/0"
lease_ms = 1000

[sccp]
point_code = 2

[[gateways]]
address = "tcp://127.0.0.1:2905"
routing_context = 1

[[users]]
ssn = 8
app = "tcap_cluster.apps.probe:app"
"""


def edited(old, new):
    """The sample with one piece replaced or, if `old` is empty, with more at its end."""
    assert old in SAMPLE
    return SAMPLE.replace(old, new, 1) if old else SAMPLE + new
