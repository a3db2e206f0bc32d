"""Notes from a running `notewire serve`, as typed events. Needs python-osc alone.

For example:

    with Client() as notewire:
        for note in notewire.events(NoteOn):
            print(note.pitch, note.velocity)
"""

from notewire_client._async import AsyncClient
from notewire_client._client import Client
from notewire_client._events import (
    F0,
    Activations,
    Bar,
    Beat,
    Bend,
    Bleed,
    Calibration,
    Chord,
    Chroma,
    ClientError,
    Error,
    Event,
    Expression,
    Input,
    Key,
    Link,
    Loaded,
    NoReplyError,
    NoteOff,
    NoteOn,
    Param,
    Phrase,
    Recording,
    RefusedError,
    Rejected,
    Removal,
    Saved,
    Sounds,
    SoundWarning,
    Status,
    Teaching,
    Tuning,
)

__all__ = [
    "F0",
    "Activations",
    "AsyncClient",
    "Bar",
    "Beat",
    "Bend",
    "Bleed",
    "Calibration",
    "Chord",
    "Chroma",
    "Client",
    "ClientError",
    "Error",
    "Event",
    "Expression",
    "Input",
    "Key",
    "Link",
    "Loaded",
    "NoReplyError",
    "NoteOff",
    "NoteOn",
    "Param",
    "Phrase",
    "Recording",
    "RefusedError",
    "Rejected",
    "Removal",
    "Saved",
    "SoundWarning",
    "Sounds",
    "Status",
    "Teaching",
    "Tuning",
]
