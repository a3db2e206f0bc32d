"""The preset `voice`: one line, with syllables, scoops and vibrato.

frame → `features` (pitch and a coarse spectrum) → `network` (onsets, and the pitch that is meant) → `phrasing` → notes
"""
