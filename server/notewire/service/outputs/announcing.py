"""`--announce`: keeps the daemon announced, at whatever addresses the machine has at the time."""

import importlib
import logging
import threading

from notewire.io.osc import discovery
from notewire.io.osc.interfaces import reachable_addresses
from notewire.io.osc.network import LOOPBACK, is_loopback
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension

_LOOK_AGAIN = 3.0  # seconds. A stage computer is often up before its network is
_GOODBYE = 1.0  # seconds that closing waits for the announcement to be taken back
log = logging.getLogger("notewire")


class Announcing(Extension):
    """Announcing lets nobody in: `allow` still decides who is answered."""

    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._name = discovery.check_announced_name(daemon.serve.get("name"))
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="announcing", daemon=True)

    def start(self) -> None:
        importlib.import_module("zeroconf")  # now, and not while the band plays
        if is_loopback(self.daemon.hub.hosts[0]):
            log.warning("Without --host, only programs on this machine can find it.")
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_GOODBYE)

    def _addresses(self) -> list[str]:
        return reachable_addresses(self.daemon.hub.hosts[0], self.daemon.serve.get("allow", ())) or [LOOPBACK]

    def _players(self) -> list[str]:
        return [name for name in list(self.daemon.players) if name]

    def _run(self) -> None:
        from zeroconf import Error

        complaint = ""
        while not self._closing.is_set():
            try:
                self._announce_until_moved(self._addresses())
            except (OSError, RuntimeError, Error) as error:
                if complaint != repr(error):
                    complaint = repr(error)
                    log.warning("Cannot announce (%s), and will keep trying.", str(error) or type(error).__name__)
                self._closing.wait(_LOOK_AGAIN)

    def _announce_until_moved(self, addresses: list[str]) -> None:
        hub, players = self.daemon.hub, self._players()
        facts = discovery.Announced(self._name, addresses, hub.port, hub.prefix, players, self.daemon.page_port)
        with discovery.announcing(facts) as name:
            log.info('Announced as "%s" at %s.', name, ", ".join(addresses))
            while not self._closing.wait(_LOOK_AGAIN) and (self._addresses(), self._players()) == (addresses, players):
                pass
