"""Fenced logs, inboxes and leases over Redis, for records that it never looks into.

Private to the distribution. Applications import from `tcap_cluster`.
"""
