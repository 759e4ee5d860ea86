"""One SS7 stack: bytes and the time go in, bytes and events come out.

Private to the distribution. Applications import from `tcap_cluster`.
"""
