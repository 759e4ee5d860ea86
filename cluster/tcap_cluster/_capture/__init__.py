"""Capture files: `reader` finds the TCAP in pcap and pcapng, and `writer` makes traces."""
