"""What every engine is and shares, whichever way it finds its notes."""
