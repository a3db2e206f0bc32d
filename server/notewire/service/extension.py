"""A part that plugs into the daemon."""

from notewire.service.daemon import Daemon
from notewire.service.hooks import Hooks


class Extension(Hooks):
    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
