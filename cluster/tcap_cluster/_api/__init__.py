"""What applications see. `tcap_cluster` exports the public names."""
