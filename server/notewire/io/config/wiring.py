"""The keys that say what a daemon is connected to, and how each is read. A value of None is as if it were left out."""

import os
import re
from collections.abc import Callable

from notewire.core.errors import NotewireError
from notewire.core.folders import check_name, recordings_folder
from notewire.core.params import Param
from notewire.io.config.entries import Entry

CHANNEL = Param("channel", 1, "", 1, 1024)
MAX_SETLIST = 256  # scenes: as many as one OSC message has values
_VIRTUAL_PORT = "notewire"  # the name of one that was asked for with a plain yes


def _number(param: Param) -> Callable[[Entry], object]:
    return lambda entry: param.parse(entry.text)


def _switch(name: str) -> Callable[[Entry], object]:
    return lambda entry: bool(Param(name, 0, "", 0, 1).parse(entry.text))


def _list(entry: Entry) -> list[str]:
    return [] if entry.switch is False else entry.words


def _name(entry: Entry) -> str | None:
    if entry.switch:
        raise NotewireError(f'This key takes a name, not a yes. If the name is "{entry.text}", put it in quotes.')
    return None if entry.switch is False else entry.text


def _folder(entry: Entry) -> str | None:
    if entry.switch is None:
        return str(entry.folder / os.path.expanduser(entry.text))
    return str(recordings_folder()) if entry.switch else None


def read_speakers(entry: Entry) -> list[int]:
    """3-4 is a range of channels."""
    channel, channels = CHANNEL.but(name="Each of speakers"), list[int]()
    for word in _list(entry):
        ends = [int(channel.parse(end)) for end in re.split(r"(?<=\d)[-–](?=\d)", word, maxsplit=1)]
        channels += range(min(ends), max(ends) + 1)
    return channels


SERVE_KEYS: dict[str, Callable[[Entry], object]] = {
    "input": lambda entry: _name(entry) and entry.file_or_name,
    "channel": _number(CHANNEL),
    "speakers": read_speakers,
    "loop": _switch("loop"),
    "wait": _switch("wait"),
    "host": _name,
    "port": _number(Param("port", 7770, "", 0, 65535)),
    "prefix": _name,
    "send": _list,
    "allow": _list,
    "monitor": _switch("monitor"),
    "monitor_port": _number(Param("monitor_port", 7770, "", 0, 65535)),
    "announce": _switch("announce"),
    "name": _name,
    "midi": _name,
    "virtual_midi": lambda entry: _VIRTUAL_PORT if entry.switch else _name(entry),
    "midi_clock": _switch("midi_clock"),
    "link": _switch("link"),
    "record": _folder,
    "record_folder": _folder,
    "soloist": _name,
    "scene": _name,
    "setlist": lambda entry: None if entry.switch is False else [check_name(name, ".yaml") for name in entry.names],
    "setlist_position": _number(Param("setlist_position", 1, "", 1, MAX_SETLIST)),
}
PORT_KEYS = ("midi", "virtual_midi")  # a player may have its own
PATH_KEYS = ("record", "record_folder")
