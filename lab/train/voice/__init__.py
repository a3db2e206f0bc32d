"""The preset voice."""
