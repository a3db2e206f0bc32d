"""From samples to non-negative spectra."""
