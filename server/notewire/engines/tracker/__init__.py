"""The default method: the β-decomposition, read by a small causal network that all keys share.

frame → `observer` (spectra, activations) → `features` (level-free logs) → `network` → a decoder → notes

`front_end` joins the first three. `struck`, `plucked` and `sustained` each add a decoder to it.
"""
