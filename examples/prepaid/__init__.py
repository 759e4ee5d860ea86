"""Prepaid charging of calls, over CAMEL."""
