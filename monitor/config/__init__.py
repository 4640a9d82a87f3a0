"""Typed settings and the profiles."""

from monitor.config.loading import load_settings
from monitor.config.settings import Settings

__all__ = ["Settings", "load_settings"]
