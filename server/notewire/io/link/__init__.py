"""Ableton Link: the beat, for other programs on this machine and its network."""
