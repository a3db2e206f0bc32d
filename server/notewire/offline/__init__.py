"""`--best`: the tracker, read when the whole recording is known."""
