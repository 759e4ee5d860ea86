"""Real messages in, and Wireshark's opinion of what comes out."""

from tests import tshark
from tests.support import expectations


def openings(corpus, code):
    """Every Begin in the corpus whose one component invokes this operation."""
    return [
        bytes.fromhex(row["hex"])
        for row in expectations(corpus, "tcap")
        if row["expect"]["type"] == "begin"
        and [each["code"] for each in row["expect"]["components"]] == [code]
    ]


def dissect(harness, folder, *fields):
    """What an application has sent, dissected as MAP or CAP. Fails on a malformed mark."""
    chunks = (tshark.data_chunk(tshark.m3ua_data(msu), n) for n, msu in enumerate(harness.sent))
    path = folder / "sent.pcap"
    path.write_bytes(tshark.pcap(tshark.ipv4(tshark.sctp(chunk)) for chunk in chunks))
    rows = tshark.read(path, *fields, options=["-ogsm_map.tcap.ssn:6-9,147"])
    return [tuple(row.values()) for row in rows]
