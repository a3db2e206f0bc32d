"""Templates, and their file format."""

from notewire.templates.file import MAX_LIVE_TEMPLATES, NOISE, Templates

__all__ = ["MAX_LIVE_TEMPLATES", "NOISE", "Templates"]
