"""What lies behind `tcap_cluster.testing`."""
