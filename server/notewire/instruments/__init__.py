"""Presets as data, and the hindsight that some of them offer."""
