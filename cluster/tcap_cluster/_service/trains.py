"""Reassembly. A train of segments is a record of its range, and so survives a takeover."""

from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.network import TRAIN_HASH_BITS, Network
from tcap_cluster._service.signals import TRAIN_KEY_OCTETS
from tcap_instance.sccp.segments import train_deadline_ms


def add_segment(
    ledger: Ledger, network: Network, train: int, msu: bytes, now_ms: int
) -> bytes | None:
    """Take one segment. After the last, give the whole message as one MSU."""
    sccp, key = network.sccp, network.train_key(train)
    stored = ledger.records.get(key)
    whole: bytes | None = None
    if stored is None and ledger.trains >= sccp.options.max_trains:
        sccp.refuse_train(msu)
    else:
        kept, whole = sccp.add_segment(stored, msu, now_ms)
        if kept is None:
            ledger.delete(key)
        else:
            ledger.put(key, kept)
    ledger.shared.send_outbox(network)
    return whole


def move_train(ledger: Ledger, payload: bytes) -> None:
    """Obey a `train_signal`."""
    key, record = int.from_bytes(payload[:TRAIN_KEY_OCTETS], "big"), payload[TRAIN_KEY_OCTETS:]
    if record:
        ledger.put(key, record)
    else:
        ledger.delete(key)


def expire_train(ledger: Ledger, key: int, now_ms: int) -> None:
    stored = ledger.records[key]
    if train_deadline_ms(stored) > now_ms:
        return
    ledger.delete(key)
    for network in ledger.shared.networks.values():
        if network.number == key >> TRAIN_HASH_BITS:
            network.sccp.expire_train(stored)
            ledger.shared.send_outbox(network)
            return
