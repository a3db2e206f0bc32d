"""The presets sounds and drums."""
