"""Engines: blocks of any size in, frames and events out, with no I/O and no clock."""
