"""Who may use the page. A browser on an allowed machine also carries requests for every site that it visits."""

import ipaddress
import socket
from collections.abc import Callable
from urllib.parse import urlsplit


class AccessControl:
    """`allows` is the daemon's rule for addresses. `names` are those that it goes by besides the machine's."""

    def __init__(self, allows: Callable[[str], bool], *names: str) -> None:
        machine = socket.gethostname().lower()
        short = machine.split(".")[0]
        self._allows = allows
        self._names = {"localhost", *map(str.lower, names), machine, short, f"{short}.local"}

    def objection(self, peer: str, host: str, origin: str | None) -> str | None:
        """Why a request with these Host and Origin headers is refused, or None."""
        if not self._allows(peer):
            return f"{peer} is not allowed: name it in the daemon's `allow`."
        if not self._is_this_machine(host):
            return "The daemon does not go by this name: open the page by its IP address."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Only the daemon's own page may talk to it."
        return None

    def _is_this_machine(self, host: str) -> bool:
        """A foreign site can point its own name at this machine (DNS rebinding), but cannot be an IP address."""
        try:
            name = (urlsplit(f"//{host}").hostname or "").removesuffix(".")
            if name not in self._names:
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True
