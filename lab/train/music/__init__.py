"""Chords, key and beat."""
