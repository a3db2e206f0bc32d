"""The Max for Live device: a MIDI effect that adds the daemon's notes to its track. It needs no other file."""

from py2max.m4l import ensure_amxd_project_block

from lab.patches.canvas import Box, Canvas, subpatch
from lab.patches.dialects import MAX
from lab.patches.lamp import lamp
from lab.patches.max_file import caption, field, keyboard, live, presented, widget
from lab.patches.sockets import HOST, max_notewire
from notewire.core.addresses import PORT
from notewire.io.midi.encoder import BEND_RANGE
from notewire.presets import load_preset

_DIALS = ("threshold", "latency", "gain")
_UNIT_STYLES = {"": 1, "ms": 2, "dB": 4}
_STORED_ONLY = 1  # of parameter_invisible: saved with the Set, and not automated
_BLOB = 3  # of parameter_type
_DATE = 3_850_000_000  # seconds since 1904; fixed, so that every build gives the same bytes


def live_device() -> Canvas:
    port = live("live.numbox", "port", 50, 15, PORT, mmin=1024, mmax=65535, type=0, unitstyle=0, invisible=_STORED_ONLY)
    mpe = live("live.toggle", "MPE", 15, 15, 0, mmax=1, type=2, enum=["off", "on"])
    stored = {"parameter_longname": "player", "parameter_type": _BLOB, "parameter_invisible": _STORED_ONLY}
    player = field(12, varname="player-name", parameter_enable=1, saved_attribute_attributes={"valueof": stored})
    canvas = Canvas(
        "MIDI passes through, and the notes that notewire hears are added. Drawing is deferred, to keep it off the "
        "audio thread. To use a daemon on another machine, change the host below.",
        f"""
        [loadmess streams notes bends] -> wire -> note=[t l l] -> midi -> out=[midiout]
        note:1 -> [deferlow] -> [s $0-heard]
        [loadmess host {HOST}] -> wire
        port -> [i] -> [port $1( -> wire
        panic -> [panic( -> wire
        [r $0-change] -> wire
        wire:1 -> 1:midi
        mpe -> 2:midi
        [midiin] -> out
        [live.thisdevice] -> player -> {MAX.to_player} -> [s $0-change]
        wire:3 -> [s $0-daemon]
        wire:4 -> [deferlow] -> [s $0-said]
        [r $0-said] -> lamp
        [r $0-state] -> state
        [r $0-said] -> [route following] -> [set follows $1( -> follows
        [r $0-change] -> [route player] -> [set( -> follows
        [r $0-said] -> [route param] -> [s $0-param]
        """,
        wire=subpatch("notewire", max_notewire()),
        midi=_midi(),
        port=presented(port, 48, 34),
        mpe=presented(mpe, 110, 34),
        panic=presented(widget("button", 15, 15), 110, 10),
        player=presented(player, 48, 56),
        follows=presented(Box("widget", "live.comment", 150, 18, 1, 0, details={"text": ""}), 46, 78),
        lamp=lamp(MAX, "$0-state"),
        state=presented(caption(92), 8, 8),
    )
    canvas.write("[r $0-heard] -> [zl.slice 2] -> keys", keys=presented(keyboard(364, 34), 8, 120))
    for index, name in enumerate(_DIALS):
        param = load_preset().params.table[name]
        assert isinstance(param.default, float)
        style = {"mmin": param.low, "mmax": param.high, "type": 0, "unitstyle": _UNIT_STYLES[param.unit]}
        dial = presented(live("live.dial", name, 56, 48, param.default, **style), 200 + 58 * index, 8)
        dial.details["annotation"] = param.help
        # The daemon's value has a caption of its own. Written into the dial, each would be a step of Live's Undo.
        in_force = Box("widget", "live.comment", 56, 18, 1, 0, details={"text": "-", "textjustification": 1})
        canvas.write(
            f"""
            [r $0-param] -> [route {name}] -> [set $1( -> in_force
            dial -> gate=[spigot] -> [param {name} $1( -> [s $0-change]
            [r $0-daemon] -> 1:gate
            """,
            dial=dial,
            in_force=presented(in_force, 200 + 58 * index, 58),
        )
    labels = {"port": (6, 32), "player": (6, 58), "end notes": (128, 8), "MPE": (128, 32), "in force": (146, 58)}
    labels["Run notewire serve, then put an instrument after this device."] = (6, 98)
    for index, (text, place) in enumerate(labels.items()):
        label = Box("widget", "live.comment", 6 * len(text) + 6, 18, 1, 0, details={"text": text})
        canvas.boxes.append(presented(label, *place).at(640 + 70 * index, 12))
    canvas.details = {"openinpresentation": 1, "devicewidth": 380, "is_mpe": 1}
    ensure_amxd_project_block(canvas.details, "midi_effect", _DATE)
    return canvas


def _midi() -> Canvas:
    return Canvas(
        "Notes, bends and the MPE switch in, MIDI bytes out. Without MPE, all notes are on channel 1 and do not bend.",
        """
        [inlet] -> [$1 $2( -> 1:mode=[gate 2 1] -> [144 $1 $2( -> bytes=[iter] -> held=[midiflush] -> [outlet]
        [inlet] -> 1:mpe
        mode:1 -> mpe -> bytes
        [inlet] -> switch=[t i b b] -> [+ 1] -> mode
        switch:1 -> held
        switch:2 -> 2:mpe
        """,
        mpe=Canvas(
            f"Each note has one of channels 2 to 16. Its bend spans {BEND_RANGE} semitones each way, and its "
            "loudness is channel pressure. A bang on the right ends all notes.",
            """
            [inlet] -> share=[poly 15 1] -> note=[pack i i i] -> notes -> out=[outlet]
            share:1 -> 1:note
            share:2 -> 2:note
            [inlet] -> bends -> out
            [inlet] -> [stop( -> share
            """,
            notes=_mpe_notes(),
            bends=_mpe_bends(),
        ),
    )


def _mpe_notes() -> Canvas:
    return Canvas(
        "Voice, pitch and velocity in. A note-on first centres the bend and sets the pressure.",
        """
        [inlet] -> order=[t l l l] -> note=[unpack i i i] -> [+ 144] -> bytes=[pack i i i] -> out=[outlet]
        note:1 -> 1:bytes
        note:2 -> 2:bytes
        order:1 -> [$3 $1( -> [route 0]:1 -> [$2 $1( -> start=[unpack i i] -> voice=[t i i]
        voice:0 -> [+ 208] -> pressure=[pack i i] -> out
        start:1 -> 1:pressure
        voice:1 -> [+ 224] -> [$1 0 64( -> out
        order:2 -> held=[unpack i i i] -> sounding=[* 1] -> entry=[pack i i] -> [$2 $1( -> [table $0-voices]
        held:1 -> 1:entry
        held:2 -> [> 0] -> 1:sounding
        """,
    )


def _mpe_bends() -> Canvas:
    return Canvas(
        "Pitch, semitones, channel and loudness in. The table has the voice of each sounding pitch.",
        f"""
        [inlet] -> bend=[unpack i f i f] -> [table $0-voices] -> [sel 0]:1 -> voice=[t i i]
        voice:0 -> [+ 224] -> wheel=[pack i i i] -> out=[outlet]
        voice:1 -> [+ 208] -> pressure=[pack i i] -> out
        bend:1 -> [expr int($f1 * 8192. / {BEND_RANGE} + 8192.5)] -> bits=[clip 0 16383] -> [% 128] -> 1:wheel
        bits -> [/ 128] -> 2:wheel
        bend:3 -> [expr int(127. * sqrt(min($f1, 1.)))] -> 1:pressure
        """,
    )
