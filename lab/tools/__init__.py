"""Commands that write or check files of the repository."""
