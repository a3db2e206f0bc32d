"""Drum kits and other struck sounds."""
