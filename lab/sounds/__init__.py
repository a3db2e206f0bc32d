"""Builds and measures the presets `sounds` and `drums`."""

from lab.sounds.building import build

__all__ = ["build"]
