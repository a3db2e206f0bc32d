"""Struck, plucked, bowed and blown instruments."""
