"""The default engine: the β-decomposition, read by a small causal network that all keys share.

frame → `observer` (spectra, activations) → `features` (level-free logs) → `network` → `decoder` → notes
"""
