"""Singing made from speech."""
