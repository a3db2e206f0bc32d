"""Simulated stages, on which a microphone hears more than its own player."""
