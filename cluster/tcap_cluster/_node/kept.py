"""Inputs that wait in a record of their range, where a new owner finds them."""

from msgspec import msgpack

from tcap_cluster._traffic import Arrival, decode_arrivals
from tcap_replication.journal import Journal


def kept(journal: Journal, key: int) -> list[Arrival]:
    record = journal.records.get(key)
    return [] if record is None else decode_arrivals(record)


def keep(journal: Journal, key: int, arrivals: list[Arrival]) -> None:
    if arrivals:
        journal.put(key, msgpack.encode(arrivals))
    else:
        journal.delete(key)
