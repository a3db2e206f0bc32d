"""From a spectrum and templates to activations."""
