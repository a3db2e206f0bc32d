"""What the daemon feeds besides OSC: MIDI, clocks, recordings and its announcement."""
