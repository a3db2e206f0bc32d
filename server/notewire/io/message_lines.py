"""Messages as JSON, one a line: {"time": 0.56, "address": "/notewire/note", "args": [67, 58, 1, 45.0]}."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from notewire.band.transcript import Sent
from notewire.core.addresses import full_address
from notewire.core.folders import atomic_write

_DECIMALS = 5  # finer than a sample at 96 kHz


@contextmanager
def message_lines(path: Path | None, prefix: str) -> Iterator[Callable[[Sent], None]]:
    """Yields a function that writes one message. With no path, they go to standard output."""
    with ExitStack() as stack:
        out = sys.stdout
        if path is not None:
            out = stack.enter_context(stack.enter_context(atomic_write(path)).open("w", encoding="utf-8", newline="\n"))

        def write(sent: Sent) -> None:
            values = (value.item() if hasattr(value, "item") else value for value in sent.args)
            args = [round(value, _DECIMALS) if isinstance(value, float) else value for value in values]
            address = full_address(prefix, sent.player, sent.address)
            out.write(json.dumps({"time": round(sent.time, _DECIMALS), "address": address, "args": args}) + "\n")

        yield write
