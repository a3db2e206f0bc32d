"""The default engine: the β-decomposition, read by a small causal network that all keys share.

frame → `observer` (spectra, activations) → `features` (level-free logs) → `network` → a decoder → notes

`step` joins the first three. `struck` and `sustained` are the engines, each with its own decoder.
"""
