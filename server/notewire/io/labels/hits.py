"""Labels for the presets that hear hits and not pitches."""

from collections.abc import Sequence
from dataclasses import replace

from notewire.core.notes import Note
from notewire.core.templates import Templates
from notewire.engines.sounds.names import drum_of_key
from notewire.engines.sounds.taught import SoundSet


def as_sent(labels: Sequence[Note], templates: Templates) -> tuple[list[Note], list[int]]:
    """The labels as the preset would send them, and the pitches that are left out.

    For a kit, every General MIDI key of a drum counts as that drum, so an open hi-hat (46) is a hi-hat (42), unless it
    was taught under that number. What is neither one of the five nor taught, such as a tambourine, is left out.
    """
    if not SoundSet.of(templates).is_kit:
        return list(labels), []
    known = set(templates.keys.tolist())
    folded = [
        note if note.pitch in known else replace(note, pitch=drum_of_key(note.pitch) or note.pitch) for note in labels
    ]
    return [note for note in folded if note.pitch in known], sorted({note.pitch for note in folded} - known)
