"""A cluster node: routing, ownership, and the order of commit and send."""
