"""Associations with signalling gateways, over TCP or SCTP, and the routing among them."""
