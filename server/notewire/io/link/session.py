"""A place in the Link session, held by a process of its own that is replaced if it ends."""

import logging
import time
from importlib.util import find_spec

from notewire.core.errors import NotewireError
from notewire.io.installing import install_command
from notewire.io.supervisor import Report, Supervisor

log = logging.getLogger("notewire")


class LinkSession(Supervisor):
    MODULE, TITLE = "notewire.io.link.child", "Ableton Link"
    GRACE_S = 1.0  # for its goodbye to the peers

    def __init__(self) -> None:
        if find_spec("aalink") is None:
            raise NotewireError(f'Ableton Link needs aalink, of the extra "link": run `{install_command("aalink")}`.')
        super().__init__()
        self.launch()
        if reason := self.first_report().get("error"):
            self.close()
            raise NotewireError(reason)

    def follow(self, beat: float, tempo: float, meter: int) -> None:
        """`beat` is by `time.perf_counter`, which two processes need not share. `meter` is as for `lead`."""
        self.send({"time": time.time() + beat - time.perf_counter(), "tempo": tempo, "meter": meter})

    def _reported(self, report: Report) -> None:
        if self.ready:
            log.info("Ableton Link is on.")

    def _ended(self) -> None:
        log.warning("Ableton Link has stopped. Starting it again.")
