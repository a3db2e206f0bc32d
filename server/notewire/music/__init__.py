"""Chords, key and beat, from notes alone."""
