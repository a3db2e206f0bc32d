"""The monitor page and OSCQuery."""
