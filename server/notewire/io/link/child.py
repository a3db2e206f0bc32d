"""The Link process: joins the session, and leads its tempo, beat and bar for as long as the daemon sends beats.

aalink's threads take the GIL and wake every millisecond, which the daemon's own process must not suffer.
"""

import asyncio
import os
import sys
import time
from typing import IO, Any

from notewire.io import children
from notewire.music.steering import TIMEOUT_BEATS, error_of, steered

_FIRST_TEMPO = 120.0  # until there is a beat or a peer
_GOODBYE_S = 0.05  # for a last message to go out
_JUMP = 0.15  # beats: a session that is further off than this is moved at once, and not steered


def lead(link: Any, tempo: float, ago: float, meter: int) -> None:
    """Brings the session in step with a beat that fell `ago` seconds ago, and began a bar of `meter` beats unless 0."""
    link.quantum = quantum = meter or 1  # at 1, a jump leaves the peers in the same beat of their bars
    position = link.beat - ago * link.tempo / 60
    if abs(quantum * error_of(position / quantum)) > _JUMP:
        link.tempo = tempo
        link.force_beat(quantum * round(position / quantum) + ago * tempo / 60)
    else:
        link.tempo = steered(tempo, position)


class _Transport:
    """Starts the peers once for each stretch of playing, so that one who presses Stop is not overruled."""

    def __init__(self, link: Any) -> None:
        self._link, self._started = link, False

    def start(self) -> None:
        if not self._started:
            self._link.playing = self._started = True

    def let_go(self, tempo: float) -> None:
        self._link.tempo = tempo
        if self._started:
            self._link.playing = self._started = False


async def _serve(parent: IO[bytes]) -> None:
    from aalink import Link

    loop, link = asyncio.get_running_loop(), Link(_FIRST_TEMPO)
    link.start_stop_sync_enabled = link.enabled = True
    transport = _Transport(link)
    children.write(parent, {"ready": True})
    letting_go: asyncio.TimerHandle | None = None
    while isinstance(beat := await asyncio.to_thread(children.read, sys.stdin.buffer), dict):
        lead(link, beat["tempo"], time.time() - beat["time"], beat["meter"])
        if beat["meter"]:
            transport.start()
        if letting_go is not None:
            letting_go.cancel()
        letting_go = loop.call_later(TIMEOUT_BEATS * 60 / beat["tempo"], transport.let_go, beat["tempo"])
    transport.let_go(link.tempo)
    await asyncio.sleep(_GOODBYE_S)
    link.enabled = False
    await asyncio.sleep(_GOODBYE_S)
    os._exit(0)


def main() -> None:
    _, parent = children.enter()
    try:
        asyncio.run(_serve(parent))
    except Exception as error:
        children.write(parent, {"error": f"Cannot start Ableton Link: {error}"})
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
