"""The commands that change, save and recall what is in force: presets, templates, scenes and the state to resume."""
