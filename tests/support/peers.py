"""The far end of a client's socket, for when a test must choose every packet."""

import random
import socket
import threading

from pythonosc.osc_message import OscMessage

from lab.harness.daemon import LOOPBACK, osc, until


class Peer:
    """Keeps what a client sends, and sends it what the test says, where the daemon would."""

    def __init__(self, prefix="/notewire"):
        self.prefix, self.got, self.client = prefix, [], None
        self.subscribers = {}  # for each client, its last subscription
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._socket.settimeout(0.05)
        self.port = self._socket.getsockname()[1]
        self._closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._closed:
            try:
                data, sender = self._socket.recvfrom(2048)
            except (TimeoutError, ConnectionError):
                continue
            message = OscMessage(data)
            self._take([message.address, *message.params], sender)

    def _take(self, message, sender):
        if message[0].startswith(f"{self.prefix}/") and message[0].endswith("/subscribe"):
            named = [int(value) for value in message[1:2] if not isinstance(value, str)]
            self.client = (LOOPBACK, named[0]) if named else sender
            self.subscribers[self.client] = message
        self.got.append(message)

    def send(self, name, *values, player=""):
        """To those who follow that player, once there is one."""
        root = f"{self.prefix}/{player}".rstrip("/")

        def audience():
            return [client for client, last in list(self.subscribers.items()) if last[0] == f"{root}/subscribe"]

        for client in until(audience, f"a subscription to {root}"):
            self._socket.sendto(osc(f"{root}/{name}", *values), client)

    def requests(self):
        """All that came but for subscriptions."""
        return [message for message in list(self.got) if not message[0].endswith("subscribe")]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._closed = True
        self._thread.join()
        self._socket.close()


class LossyLink(Peer):
    """Stands before a daemon and loses a share of the packets each way.

    For every note-off, lost or not, the client gets `/ended pitch`, so that it can time its repair on its own clock.
    """

    def __init__(self, daemon_port, loss):
        self._daemon, self._loss, self.lost_offs = (LOOPBACK, daemon_port), loss, 0
        self._dice = {}  # for each address its own, so that the same notes are lost on every run
        super().__init__()

    def _take(self, message, sender):
        lost = self._dice.setdefault(message[0], random.Random(message[0])).random() < self._loss
        if sender != self._daemon:
            super()._take(message, sender)
            if not lost:
                self._socket.sendto(osc(message[0], *(v for v in message[1:] if isinstance(v, str))), self._daemon)
            return
        if message[0].endswith("/note") and message[2] == 0:
            self.send("ended", message[1])
            self.lost_offs += lost
        if not lost:
            self._socket.sendto(osc(*message), self.client)
