"""What the examples share: a little MAP and CAP, and a cluster to run on."""
