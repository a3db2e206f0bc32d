"""What the log says of where the page is: its address, and for a tablet that address as a QR code."""

import io
import sys
from collections.abc import Iterable

from notewire.io.osc.interfaces import reachable_addresses
from notewire.io.osc.network import LOOPBACK, is_loopback, show


def invitation(host: str, port: int, allow: Iterable[str]) -> list[str]:
    """Entries for the log of a daemon that listens at the IP address `host`."""
    lines = [f"The monitor page is at {_url(host if is_loopback(host) else LOOPBACK, port)}"]
    if is_loopback(host):
        return lines
    if not (urls := [_url(address, port) for address in reachable_addresses(host, allow)]):
        return [*lines, "This machine is on no network yet, so no tablet can open the page."]
    others = f" (on its other networks: {', '.join(urls[1:])})" if urls[1:] else ""
    return [*lines, f"On a tablet, open {urls[0]}{others}{_qr_code(urls[0])}"]


def _url(address: str, port: int) -> str:
    return f"http://{show((address, port))}/"


def _qr_code(url: str) -> str:
    """On lines of its own, in block characters. Nothing, where the output's encoding lacks them."""
    import segno

    drawing = io.StringIO()
    segno.make_qr(url).terminal(drawing, compact=True)
    try:
        drawing.getvalue().encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return ""
    return "\n" + drawing.getvalue().rstrip("\n")
