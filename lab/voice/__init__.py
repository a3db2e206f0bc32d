"""Builds and measures the preset `voice`. No real singing is trained on: speech is sung, syllable by syllable."""

from lab.voice.building import build

__all__ = ["build"]
