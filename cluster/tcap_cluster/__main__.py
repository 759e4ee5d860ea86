"""`python -m tcap_cluster` is the `tcap-cluster` command."""

from tcap_cluster._cli import main

main()
