"""Players, and the band that they make on one clock. Nothing here does I/O."""
