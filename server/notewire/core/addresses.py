"""Every OSC address, without its prefix. The daemon sends and accepts nothing that is not in these two tables."""

from typing import NamedTuple

from notewire.core.errors import NotewireError

PREFIX = "/notewire"
PORT = 7770
DESTINATION = "127.0.0.1:7771"
PARAM = "/param/NAME"  # stands for the address of each parameter
STREAMS = ("notes", "activations", "bends")
STATES = ("starting", "running", "silent", "clipping", "overload", "no-device", "stalled", "stopped")


class Address(NamedTuple):
    """`types` is a regular expression over OSC type tags. A message with no `stream` goes to every subscriber.

    Coming in, a whole float passes for an `i` and a number for an `s`, since Pd has only floats.
    """

    types: str
    arguments: str
    help: str
    stream: str | None = None


OUT = {
    "/note": Address("iiif", "pitch, velocity (0 is off), channel, age in ms", "A note starts or ends.", "notes"),
    "/held": Address("i*", "pitch...", "The notes that sound now.", "notes"),
    "/activations": Address("f*", "one for each pitch, low to high", "How loud each pitch is.", "activations"),
    "/pitches": Address("f*", "one for each activation", "The MIDI pitch of each activation.", "activations"),
    "/bend": Address("ifif", "pitch, semitones, channel, loudness", "Where a moving note is now.", "bends"),
    "/status": Address("sffi", "state, level in dBFS, load, dropped blocks", "The heartbeat."),
    "/tuning": Address("f", "Hz", "The estimate of the instrument's A4."),
    PARAM: Address("[ifs]", "value", "The value in force."),
    "/preset": Address("s", "name", "The preset in use."),
    "/templates": Address("s", "name", "The templates in use."),
    "/saved": Address("ss", "config or templates, name", "A file is on disk."),
    "/learn/state": Address("siii", "state, pitch asked for, keys done, keys in all", "How far a calibration is."),
    "/learn/rejected": Address("is", "pitch, reason", "Why a key is asked for again."),
    "/error": Address("ss", "address, what is wrong", "A message was refused."),
}

IN = {
    "/subscribe": Address("i?s*", "[port] [stream...]", "Receive messages for the next 10 s."),
    "/unsubscribe": Address("i?", "[port]", "Stop receiving."),
    PARAM: Address("[ifs]?", "[value]", "Set a parameter, or ask for it."),
    "/pitches": Address("", "", "Ask for /pitches."),
    "/preset": Address("", "", "Ask for /preset."),
    "/templates": Address("", "", "Ask for /templates."),
    "/panic": Address("", "", "End all notes."),
    "/preset/load": Address("s", "name", "Switch to a bundled preset or a saved config."),
    "/templates/load": Address("s", "name", "Switch to bundled or saved templates."),
    "/config/save": Address("s", "name", "Save the settings in force."),
    "/learn/start": Address("si?", "name [step]", "Calibrate on every step-th key, and save under this name."),
    "/learn/skip": Address("", "", "Pass over the key that is asked for."),
    "/learn/finish": Address("", "", "Save the keys heard so far."),
    "/learn/cancel": Address("", "", "Stop calibrating, and save nothing."),
    "/adapt/reset": Address("", "", "Go back to the templates as they were loaded."),
    "/adapt/save": Address("s", "name", "Save the adapted templates."),
}


def entry(address: str) -> str:
    """The key under which `address` stands in the tables."""
    return PARAM if address.startswith("/param/") else address


def check_prefix(given: str) -> str:
    """As it goes before an address: one leading slash and no trailing one. "/" is no prefix at all."""
    parts = [part for part in given.strip().split("/") if part]
    if len(given) > 64 or any(not "!" <= letter <= "~" or letter in "#*,?[]{}" for letter in "".join(parts)):
        raise NotewireError(
            f'The prefix must be up to 64 ASCII characters with no space or #*,?[]{{}}, not "{given[:70]}".'
        )
    return "".join(f"/{part}" for part in parts)
