"""Live learning: calibrating, teaching sounds and ignoring sounds, in one session for each player."""
