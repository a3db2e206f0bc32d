"""Config files, and how a preset, a config and flags add up (docs/config.md)."""

from notewire.io.config.settings import Settings, load_settings

__all__ = ["Settings", "load_settings"]
