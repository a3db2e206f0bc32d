"""Hits instead of pitches: the presets `sounds` and `drums`. docs/sounds.md follows a hit through these modules."""
