"""Small working pieces of music, each for Pd and for Max."""
