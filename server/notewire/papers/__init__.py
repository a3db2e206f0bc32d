"""Four published methods, as printed."""
