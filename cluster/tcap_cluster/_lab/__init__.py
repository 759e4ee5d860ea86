"""A cluster on a bench: the gateway simulator, the load and its judge, and the drills."""
