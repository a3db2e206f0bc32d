"""The Link process: joins the session, and leads its tempo and its beat for as long as the daemon sends beats.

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
_JUMP = 0.15  # beats: a session that is further off than this is moved at once, and not steered


def lead(link: Any, tempo: float, ago: float) -> None:
    """Brings the session in step with a beat that fell `ago` seconds ago."""
    position = link.beat - ago * link.tempo / 60
    if abs(error_of(position)) > _JUMP:
        link.tempo = tempo
        link.force_beat(round(position) + ago * tempo / 60)
    else:
        link.tempo = steered(tempo, position)


async def _serve(parent: IO[bytes]) -> None:
    from aalink import Link

    loop, link = asyncio.get_running_loop(), Link(_FIRST_TEMPO)
    link.quantum = 1  # notewire knows beats and not bars, so the peers keep their own
    link.enabled = True
    children.write(parent, {"ready": True})
    letting_go: asyncio.TimerHandle | None = None
    while isinstance(beat := await asyncio.to_thread(children.read, sys.stdin.buffer), dict):
        lead(link, beat["tempo"], time.time() - beat["time"])
        if letting_go is not None:
            letting_go.cancel()
        letting_go = loop.call_later(TIMEOUT_BEATS * 60 / beat["tempo"], setattr, link, "tempo", beat["tempo"])
    link.enabled = False
    await asyncio.sleep(0.05)  # for its goodbye to go out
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
