"""What a node shows of itself: logs, metrics, health and traces."""
