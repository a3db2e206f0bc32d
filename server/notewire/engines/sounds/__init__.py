"""Hits instead of pitches: the presets `sounds` and `drums`. docs/engine.md follows a hit through these modules."""
