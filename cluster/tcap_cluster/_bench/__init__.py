"""Measures what a cluster on this host costs, with real processes and checked replies."""
