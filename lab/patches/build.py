"""Every file under patches/, by its path."""

import json

from lab.patches.answer import answer, answer_voice
from lab.patches.dialects import MAX, PD
from lab.patches.faces import MaxFace, PdFace
from lab.patches.halo import halo, pd_halo_voice
from lab.patches.help import help_patch
from lab.patches.layout import windows
from lab.patches.live_device import live_device
from lab.patches.max_file import max_text, midi_effect
from lab.patches.panel import panel
from lab.patches.pd_file import pd_text
from lab.patches.shadow import shadow, shadow_voice
from lab.patches.sockets import max_notewire, pd_notewire
from notewire import __version__

_EXAMPLES = {"halo": halo, "answer": answer, "shadow": shadow}
_VOICES = {"answer-voice": answer_voice, "shadow-voice": shadow_voice}
_PACKAGE = {
    "name": "notewire",
    "displayname": "notewire",
    "version": __version__,
    "author": "The notewire authors",
    "description": "The notes of an acoustic instrument, from the notewire daemon, which must be installed apart.",
    "tags": ["OSC", "MIDI", "pitch", "transcription"],
    "max_version_min": "8.1.5",
    "max_version_max": "none",
    "os": {"macintosh": {"platform": ["x64", "aarch64"]}, "windows": {"platform": ["x64"]}},
    "homepatcher": "notewire-panel.maxpat",
}


def build() -> tuple[dict[str, bytes], list[str]]:
    """The files, and whatever is untidy in them."""
    pd = {"notewire": pd_notewire(), "notewire-help": help_patch(PD), "notewire-panel": panel(PdFace())}
    pd |= {f"notewire-{name}": make(PD) for name, make in (_EXAMPLES | _VOICES).items()}
    pd["notewire-halo-voice"] = pd_halo_voice()
    package = {
        "patchers/notewire.maxpat": max_notewire(),
        "help/notewire.maxhelp": help_patch(MAX),
        "extras/notewire-panel.maxpat": panel(MaxFace()),
        **{f"examples/notewire-{name}.maxpat": make(MAX) for name, make in _EXAMPLES.items()},
        **{f"patchers/notewire-{name}.maxpat": make(MAX) for name, make in _VOICES.items()},
    }
    device = live_device()
    files = {
        **{f"pd/{name}.pd": pd_text(canvas).encode() for name, canvas in pd.items()},
        **{f"max/notewire/{path}": max_text(canvas).encode() for path, canvas in package.items()},
        "max/notewire/package-info.json": (json.dumps(_PACKAGE, indent=2) + "\n").encode(),
        "max/notewire/devices/notewire-midi.amxd": midi_effect(device),
    }
    canvases = {**pd, **package, "notewire-midi.amxd": device}
    return files, [
        f"{name} ({window.about[:30]}): {fault}"
        for name, canvas in canvases.items()
        for window in windows(canvas)
        for fault in window.faults
    ]
