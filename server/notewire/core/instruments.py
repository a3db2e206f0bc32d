"""Instruments by the names that musicians use. Each is a preset, held to that instrument's range."""

from typing import NamedTuple


class Instrument(NamedTuple):
    preset: str
    low: int  # the sounding MIDI pitch of its lowest note
    high: int
    program: int  # General MIDI's, from 1


INSTRUMENTS = {
    "violin": Instrument("strings", 55, 103, 41),
    "viola": Instrument("strings", 48, 91, 42),
    "cello": Instrument("strings", 36, 84, 43),
    "double-bass": Instrument("strings", 28, 67, 44),  # bowed; a plucked one is `bass`
    "flute": Instrument("winds", 59, 98, 74),
    "oboe": Instrument("winds", 58, 93, 69),
    "clarinet": Instrument("winds", 49, 94, 72),  # in A or B flat
    "bassoon": Instrument("winds", 34, 76, 71),
    "saxophone": Instrument("winds", 44, 91, 67),  # soprano, alto or tenor
    "baritone-saxophone": Instrument("winds", 36, 76, 68),
    "trumpet": Instrument("winds", 52, 89, 57),
    "horn": Instrument("winds", 34, 77, 61),
    "trombone": Instrument("winds", 34, 77, 58),
    "tuba": Instrument("winds", 26, 65, 59),
}
