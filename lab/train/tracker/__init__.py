"""The presets piano, guitar, strings and bass."""
