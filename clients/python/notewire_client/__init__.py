"""Notes from a running `notewire serve`, as typed events. Needs python-osc alone.

For example:

    with Client() as notewire:
        for note in notewire.events(NoteOn):
            print(note.pitch, note.velocity)
"""

from notewire_client._async import AsyncClient
from notewire_client._client import Client
from notewire_client._events import (
    Activations,
    Bend,
    Calibration,
    ClientError,
    Error,
    Event,
    Link,
    Loaded,
    NoReplyError,
    NoteOff,
    NoteOn,
    Param,
    RefusedError,
    Rejected,
    Saved,
    Status,
    Tuning,
)

__all__ = [
    "Activations",
    "AsyncClient",
    "Bend",
    "Calibration",
    "Client",
    "ClientError",
    "Error",
    "Event",
    "Link",
    "Loaded",
    "NoReplyError",
    "NoteOff",
    "NoteOn",
    "Param",
    "RefusedError",
    "Rejected",
    "Saved",
    "Status",
    "Tuning",
]
