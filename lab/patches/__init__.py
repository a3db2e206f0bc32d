"""Writes patches/, for Pd and Max from one description: `python -m lab patches`.

Logic that both can express is written once, so what the tests prove in real Pd holds for the Max wiring too.
"""
