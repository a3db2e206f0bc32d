"""The private audio servers, which skip a test where their programs are missing."""

from lab.harness import audio_servers
from support.tools import unavailable


class Pulse(audio_servers.Pulse):
    unavailable = staticmethod(unavailable)


class Jack(audio_servers.Jack):
    unavailable = staticmethod(unavailable)
