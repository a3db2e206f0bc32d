"""Every OSC address, without its prefix. The daemon sends and accepts nothing that is not in these two tables."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from notewire.core.errors import NotewireError, suggest

PREFIX = "/notewire"
PORT = 7770
DESTINATION = "127.0.0.1:7771"
PARAM = "/param/NAME"  # stands for the address of each parameter
STREAMS = ("notes", "activations", "bends", "music")  # what a destination gets, and a subscriber who names none
FILE_STREAMS = ("notes", "bends", "music")  # what is written as JSON lines, unless others are named
EXPRESSION = "expression"  # a stream that is only for those who name it
STATES = ("starting", "running", "silent", "clipping", "overload", "no-device", "stalled", "stopped")
Args = Sequence[Any] | Any  # of a message: plain values, or an array of floats


class Address(NamedTuple):
    """`types` is a regular expression over OSC type tags. A message with no `stream` goes to every subscriber.

    Coming in, a whole float passes for an `i` and a number for an `s`, since Pd has only floats. A `button` does
    nothing when its only argument is 0, which is how a controller says that it was let go.
    """

    types: str
    arguments: str
    help: str
    stream: str | None = None
    button: bool = False


OUT = {
    "/note": Address("iiif", "pitch, velocity (0 is off), channel, age in ms", "A note starts or ends.", "notes"),
    "/held": Address("i*", "pitch...", "The notes that sound now.", "notes"),
    "/activations": Address("f*", "one for each pitch, low to high", "How loud each pitch is.", "activations"),
    "/pitches": Address("f*", "one for each activation", "The MIDI pitch of each activation.", "activations"),
    "/bend": Address("ifif", "pitch, semitones, channel, loudness", "Where a moving note is now.", "bends"),
    "/f0": Address("ff", "pitch, clarity", "Where a voice is now, whether or not a note is held.", "bends"),
    "/sounds": Address("s*", "one for each pitch", "The name of each taught sound or drum."),
    "/chord": Address("siif", "label, root, bass, confidence", "The harmony has changed.", "music"),
    "/key": Address("sif", "label, tonic, confidence", "The key.", "music"),
    "/beat": Address("ff", "beats a minute, confidence", "A beat falls now.", "music"),
    "/bar": Address("iif", "beat from 1, beats in the bar, confidence", "Which beat that is.", "music"),
    "/phrase": Address(
        "ififf", "1 or 0, seconds, notes, mean pitch, mean velocity", "A phrase begins or has ended.", "music"
    ),
    "/expression": Address("iff", "pitch, loudness, brightness", "How a held note sounds now.", EXPRESSION),
    "/chroma": Address("f" * 12, "twelve, from C", "How loud each pitch class is.", EXPRESSION),
    "/bleed": Address("f", "dB", "How much of the loudspeakers and the other players is taken out."),
    "/removal": Address("ss", "state, sentence", "What bleed removal is doing, and why if it has stepped back."),
    "/channel": Address("i", "number", "The input channel, or 0 for a file's mix."),
    "/players": Address("s*", "name...", "The band."),
    "/input": Address("si", "name, channels", "The device or file that is heard."),
    "/input/devices": Address("s*", "name...", "The audio devices that can be heard."),
    "/input/speakers": Address("i*", "channel...", "The channels that carry the loudspeakers' feed."),
    "/midi/ports": Address("s*", "name...", "The MIDI ports that can be sent to."),
    "/midi/port": Address("s", "name", "The MIDI port in use, or none."),
    "/meters": Address("f*", "one for each input channel", "Peak levels in dBFS."),
    "/presets": Address("s*", "name...", "The presets that run live."),
    "/scene": Address("s", "name", "The scene last recalled or saved, or none."),
    "/scenes": Address("s*", "name...", "The saved scenes."),
    "/scene/list": Address("s*", "name...", "The set list."),
    "/recording": Address("is", "0 or 1, file name", "Whether the show is being recorded."),
    "/status": Address("sffi", "state, level in dBFS, load, dropped blocks", "The heartbeat."),
    "/tuning": Address("f", "Hz", "The estimate of the instrument's A4."),
    PARAM: Address("[ifs]", "value", "The value in force."),
    "/preset": Address("s", "name", "The preset in use."),
    "/templates": Address("s", "name", "The templates in use."),
    "/saved": Address("ss", "config or templates, name", "A file is on disk."),
    "/learn/state": Address("siii", "state, pitch asked for, keys done, keys in all", "How far a calibration is."),
    "/learn/rejected": Address("is", "pitch, reason", "Why a key is asked for again."),
    "/sound/state": Address("ssii", "state, name, hits heard, hits wanted", "How far the teaching of a sound is."),
    "/sound/warning": Address("s", "sentence", "Two sounds are too alike, or why teaching failed."),
    "/error": Address("ss", "address, what is wrong", "A message was refused."),
}
MUSIC_ADDRESSES = tuple(address for address, message in OUT.items() if message.stream == "music")

IN = {
    "/subscribe": Address("i?s*", "[port] [stream...]", "Receive messages for the next 10 s."),
    "/unsubscribe": Address("i?", "[port]", "Stop receiving."),
    PARAM: Address("[ifs]?", "[value]", "Set a parameter, or ask for it."),
    "/pitches": Address("", "", "Ask for /pitches."),
    "/preset": Address("", "", "Ask for /preset."),
    "/templates": Address("", "", "Ask for /templates."),
    "/sounds": Address("", "", "Ask for /sounds."),
    "/players": Address("", "", "Ask for /players."),
    "/input": Address("", "", "Ask for /input."),
    "/players/add": Address("sis?", "name channel [preset]", "Add a player."),
    "/players/remove": Address("s", "name", "Remove a player."),
    "/input/devices": Address("", "", "Ask for /input/devices."),
    "/input/select": Address("s", "words of a name", "Hear another audio device."),
    "/input/speakers": Address("i*", "[channel...]", "Set the feed's channels, 0 for none, or ask for them."),
    "/midi/ports": Address("", "", "Ask for /midi/ports."),
    "/midi/port": Address("", "", "Ask for /midi/port."),
    "/midi/select": Address("s", "words of a name, or none", "Send the notes to this MIDI port."),
    "/meters": Address("", "", "Receive /meters for the next 5 s."),
    "/presets": Address("", "", "Ask for /presets."),
    "/scene": Address("", "", "Ask for /scene."),
    "/scenes": Address("", "", "Ask for /scenes."),
    "/recording": Address("", "", "Ask for /recording."),
    "/channel": Address("i?", "[number]", "Hear another input channel, or ask which."),
    "/panic": Address("", "", "End all notes."),
    "/tap": Address("", "", "Tap the tempo and the beat.", button=True),
    "/preset/switch": Address("s", "name", "Switch to a preset, and keep the soundcheck."),
    "/scene/load": Address("s", "name", "Recall a saved config for the whole band."),
    "/scene/switch": Address("s", "name", "Recall a scene for the whole band, and keep the soundcheck."),
    "/scene/list": Address("s*", "[name...]", "Set the set list, or ask for it."),
    "/scene/next": Address("", "", "Switch to the next scene.", button=True),
    "/scene/previous": Address("", "", "Switch to the scene before.", button=True),
    "/scene/rename": Address("ss", "old name, new name", "Rename a scene."),
    "/scene/delete": Address("s", "name", "Move a scene to the trash."),
    "/record/start": Address("", "", "Start recording.", button=True),
    "/record/stop": Address("", "", "Stop recording.", button=True),
    "/preset/load": Address("s", "name", "Switch to a bundled preset or a saved config."),
    "/templates/load": Address("s", "name", "Switch to bundled or saved templates."),
    "/config/save": Address("s", "name", "Save the settings in force."),
    "/learn/start": Address("si?", "name [step]", "Calibrate on every step-th key, and save under this name."),
    "/learn/skip": Address("", "", "Pass over the key that is asked for.", button=True),
    "/learn/finish": Address("", "", "Save the keys heard so far.", button=True),
    "/learn/cancel": Address("", "", "Stop calibrating, and save nothing.", button=True),
    "/sound/teach": Address("si?", "name [hits]", "Add or redo a sound, from its next hits."),
    "/sound/finish": Address("", "", "Learn the sound from the hits heard so far.", button=True),
    "/sound/cancel": Address("", "", "Stop teaching, and change nothing.", button=True),
    "/sound/remove": Address("s", "name", "Forget a taught sound."),
    "/sound/save": Address("s", "name", "Save the taught sounds as templates."),
    "/learn/ignore": Address("[if]?", "[seconds]", "Learn what is sounding now, so that it gives no notes."),
    "/adapt/reset": Address("", "", "Go back to the templates as they were loaded.", button=True),
    "/adapt/save": Address("s", "name", "Save the adapted templates."),
}

# No player may be called so. A name that was valid stays valid, so a new address adds nothing here.
RESERVED_NAMES = frozenset(
    "activations adapt beat bend bleed channel chord config error f0 held input key learn meters note panic param "  # noqa: SIM905
    "pitches players preset presets record recording saved scene scenes sound sounds status subscribe tap templates "
    "tuning unsubscribe".split()
)


# What a band says of itself as a whole. It says most of them again under each player.
OF_THE_BAND = frozenset(
    {"/players", "/input", "/input/speakers", "/meters", "/presets", "/scene", "/scenes", "/scene/list", "/recording"}
)


def full_address(prefix: str, player: str, address: str) -> str:
    return f"{prefix}/{player}{address}" if player else prefix + address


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


def named_streams(words: Iterable[str]) -> frozenset[str]:
    """With no word, all of STREAMS."""
    streams, known = frozenset(word.lower() for word in words), (*STREAMS, EXPRESSION)
    for stream in streams.difference(known):
        raise NotewireError(f'There is no stream "{stream[:40]}". {suggest(stream, known)}')
    return streams or frozenset(STREAMS)
