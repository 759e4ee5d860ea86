"""The settings file: one for all nodes of a cluster."""

from tcap_cluster._settings.loader import load_settings, parse_settings
from tcap_cluster._settings.schema import NetworkOptions, Settings

__all__ = ["NetworkOptions", "Settings", "load_settings", "parse_settings"]
