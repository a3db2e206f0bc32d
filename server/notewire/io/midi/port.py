"""A MIDI port, held by a process of its own that is replaced whenever the port or its server goes."""

import logging

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.midi.child import HEARTBEAT
from notewire.io.supervisor import Report, Supervisor

_LIST_TIMEOUT_S = 10.0
log = logging.getLogger("notewire")


class MidiPort(Supervisor):
    """`send` takes the bytes of whole messages. `openings` counts the times that the port has been opened."""

    MODULE, TITLE = "notewire.io.midi.child", "the MIDI process"
    GRACE_S = 1.0  # for the last note-offs
    HEARTBEAT_S = HEARTBEAT

    def __init__(self, name: str, *, virtual: bool) -> None:
        super().__init__()
        self.openings = 0
        self._name, self._virtual = name, virtual

    def open(self, *, wait: bool) -> None:
        """With `wait`, a port that is not there yet is opened once it is. Otherwise that raises."""
        self.launch()
        if reason := self.first_report().get("error"):
            if not wait:
                raise NotewireError(reason)
            log.warning("%s Waiting for it.", reason)

    def _settings(self) -> object:
        return self._name, self._virtual

    def _reported(self, report: Report) -> None:
        if self.ready:
            self.openings += 1
            log.info('MIDI goes to "%s".', report["port"])

    def _ended(self) -> None:
        log.warning('The MIDI port "%s" has gone. Waiting for it.', self._name)


def list_ports() -> list[str]:
    """The names that `MidiPort` takes. It asks a child process, so it is not for the audio thread."""
    report = children.ask(MidiPort.MODULE, (None, False), _LIST_TIMEOUT_S) or {
        "error": "The MIDI system does not answer."
    }
    if "error" in report:
        raise NotewireError(report["error"])
    return list(report["ports"])
