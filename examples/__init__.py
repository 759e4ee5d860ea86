"""Services built on tcap-cluster. Run one from the checkout with `python -m examples.NAME`."""
