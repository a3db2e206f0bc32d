"""Whole-note patterns (Ewert, Plumbley and Sandler 2015)."""
