"""Training and measuring the chords, the key and the beat."""
